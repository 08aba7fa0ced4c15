package matrix

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
)

const (
	// Every value is a slice of one random text. Its length is a prime above the number of elements
	// that a key ever has, so steps of textStride give each of them another place.
	textBytes, textStride = 4_194_301, 104_729
	// A command has at most this many elements.
	perCommand = 100
	// In the churn one key in swellEvery gains swellBy elements or more, and loses them again.
	swellEvery, swellBy = 1000, 600
	hourMillis          = 3_600_000
)

var text = sync.OnceValue(func() string {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_."
	random, bytes := rand.New(rand.NewPCG(1, 1)), make([]byte, textBytes+long.most)
	for i := range bytes {
		bytes[i] = letters[random.IntN(len(letters))]
	}
	return string(bytes)
})

// chanceOf returns a random number that depends only on its arguments.
func chanceOf(key, number, purpose int) uint64 {
	var random rand.PCG
	random.Seed(uint64(key)<<8|uint64(purpose), uint64(number)*0x9e3779b97f4a7c15+uint64(key))
	random.Uint64()
	return random.Uint64()
}

// These are the purposes of chanceOf.
const (
	firstValue = iota
	secondValue
	placeInText
	changing
	replacing
	swelling
	expiring
)

type element struct {
	number int
	value  string
	chance uint64
}

// data makes the commands of one cell, and counts what they leave.
type data struct {
	Cell
	keys, each int
	send       func(args ...string)
	// payload is the bytes of the keys, fields, members and values, and 8 for each score and deadline.
	payload int64
	args    []string
}

func newData(c Cell, shrink int, send func(args ...string)) *data {
	keys, each := c.size(shrink)
	return &data{Cell: c, keys: keys, each: each, send: send}
}

func keyName(key int) string { return "key:" + strconv.Itoa(100_000_000+key) }

func (d *data) fill() {
	for key := range d.keys {
		d.create(key)
	}
}

// churn ends with as many keys and elements as it began with. A quarter of the keys are replaced by
// new ones. The others grow by half, have a quarter of their elements changed, and shrink again.
// Each step goes over all keys before the next begins, so what is freed lies among what stays.
func (d *data) churn() {
	for key := range d.keys {
		if d.isReplaced(key) {
			d.create(d.keys + key)
		} else {
			d.add(key, numbers(d.each, d.each+d.growth(key)))
		}
	}
	for key := range d.keys {
		if !d.isReplaced(key) {
			d.change(key)
		}
	}
	for key := range d.keys {
		if d.isReplaced(key) {
			d.delete(key)
		} else if d.kind.isCollection() {
			d.shrink(key)
		}
	}
}

// The first key always stays, so that it can be checked.
func (d *data) isReplaced(key int) bool { return key > 0 && chanceOf(key, 0, replacing)%4 == 0 }

func (d *data) growth(key int) int {
	if d.kind.isCollection() && chanceOf(key, 0, swelling)%swellEvery == 0 {
		return max(d.each/2, swellBy)
	}
	return d.each / 2
}

// isChanged leaves the middle of a long list alone, which a peer would take minutes to reach so often.
func (d *data) isChanged(key, number int) bool {
	if d.kind.change == "" || d.kind.trim != nil && number >= midSize {
		return false
	}
	return chanceOf(key, number, changing)%4 == 0
}

func numbers(from, to int) []int {
	all := make([]int, to-from)
	for i := range all {
		all[i] = from + i
	}
	return all
}

func (d *data) element(key, number int, changed bool) element {
	chance := chanceOf(key, number, firstValue)
	forLength := chance
	if changed {
		chance = chanceOf(key, number, secondValue)
		if !d.kind.rescores {
			forLength = chance
		}
	}
	at := (chanceOf(key, 0, placeInText)%textBytes + uint64(number)*textStride) % textBytes
	length := uint64(d.lengths.least) + forLength>>32%uint64(d.lengths.most-d.lengths.least+1)
	return element{number, text()[at : at+length], chance}
}

func (d *data) timesElements() bool { return d.deadlines && d.kind.timesElements }
func (d *data) timesKeys() bool     { return d.deadlines && !d.kind.timesElements }

func (d *data) payloadOf(e element) int64 {
	bytes := len(e.value)
	if d.kind.extra != nil {
		bytes += d.kind.extra(e)
	}
	if d.timesElements() {
		bytes += numberBytes
	}
	return int64(bytes)
}

func (d *data) keyPayload(key int) int64 {
	if d.timesKeys() {
		return int64(len(keyName(key)) + numberBytes)
	}
	return int64(len(keyName(key)))
}

// lifetime is from one hour to a day, in milliseconds.
func lifetime(key, number int) string {
	return strconv.FormatUint(hourMillis+chanceOf(key, number, expiring)%(23*hourMillis), 10)
}

func (d *data) create(key int) {
	d.add(key, numbers(0, d.each))
	if d.timesKeys() && d.kind.isCollection() {
		d.send("PEXPIRE", keyName(key), lifetime(key, 0))
	}
	d.payload += d.keyPayload(key)
}

func (d *data) delete(key int) {
	d.send("DEL", keyName(key))
	d.payload -= d.keyPayload(key)
	for number := range d.each {
		d.payload -= d.payloadOf(d.element(key, number, false))
	}
}

func (d *data) add(key int, added []int) { d.write(d.kind.add, key, added, false) }

func (d *data) change(key int) {
	changed := slices.DeleteFunc(numbers(0, d.each+d.growth(key)), func(number int) bool { return !d.isChanged(key, number) })
	for _, number := range changed {
		d.payload -= d.payloadOf(d.element(key, number, false))
	}
	d.write(d.kind.change, key, changed, true)
}

func (d *data) write(command string, key int, written []int, changed bool) {
	name, batch := keyName(key), perCommand
	byIndex := changed && d.kind.trim != nil
	if d.kind.oneByOne || d.timesElements() || byIndex {
		batch = 1
	}
	for part := range slices.Chunk(written, batch) {
		d.args = append(d.args[:0], command, name)
		if d.timesElements() {
			d.args = append(d.args[:0], "HSETEX", name, "PX", lifetime(key, part[0]), "FIELDS", "1")
		} else if byIndex {
			d.args = append(d.args, strconv.Itoa(part[0]))
		}
		for _, number := range part {
			e := d.element(key, number, changed)
			d.args = d.kind.words(d.args, e)
			d.payload += d.payloadOf(e)
		}
		if d.timesKeys() && !d.kind.isCollection() {
			d.args = append(d.args, "PX", lifetime(key, 0))
		}
		d.send(d.args...)
	}
}

// shrink removes as many elements as the key gained: the oldest of a queue, and otherwise any.
func (d *data) shrink(key int) {
	name, all := keyName(key), numbers(0, d.each+d.growth(key))
	if d.kind.trim == nil {
		random := rand.New(rand.NewPCG(uint64(key), 2))
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	}
	for part := range slices.Chunk(all[:d.growth(key)], perCommand) {
		d.args = append(d.args[:0], d.kind.remove, name)
		for _, number := range part {
			e := d.element(key, number, d.isChanged(key, number))
			d.payload -= d.payloadOf(e)
			if d.kind.trim == nil {
				d.args = append(d.args, d.kind.label(e))
			}
		}
		if d.kind.trim == nil {
			d.send(d.args...)
		}
	}
	if d.kind.trim != nil {
		d.send(d.kind.trim(name, d.each)...)
	}
}
