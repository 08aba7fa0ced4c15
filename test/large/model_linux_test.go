package large

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	itemBytes = 500
	// So many elements are written or read at a time.
	pageItems = 500
	// Deadlines are from the year 2100 on.
	farOff = 4_102_444_800_000
)

var kinds = []string{"string", "list", "hash", "set", "zset", "stream", "array"}

// noise is what items are cut from, so that they do not compress.
var noise = sync.OnceValue(func() string {
	bytes := make([]byte, 4<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(bytes) // it never fails
	return string(bytes)
})

// value is the model of one key. Its elements are numbered from first, and each one's bytes
// follow from its number and from how often it has been rewritten.
type value struct {
	kind, key string
	first     int
	versions  []int // by number, modulo their count
}

func (v *value) version(n int) *int { return &v.versions[n%len(v.versions)] }

func (v *value) item(n int) string {
	label := fmt.Sprintf("%d.%d:", n, *v.version(n))
	at := (n*104_729 + *v.version(n)*7919) % (len(noise()) - itemBytes)
	return label + noise()[at:at+itemBytes-len(label)]
}

// deadline is a field's. One version in four has one.
func (v *value) deadline(n int) int {
	if (n+*v.version(n))%4 != 0 {
		return -1
	}
	return farOff + n
}

func (v *value) score(n int) string {
	return strconv.Itoa((n*7919 + *v.version(n)*104_729) % 1_000_003)
}

func streamID(n int) string { return strconv.Itoa(n+1) + "-0" }

// add returns the command that stores an element.
func (v *value) add(n int) []string {
	switch v.kind {
	case "string":
		return []string{"SETRANGE", v.key, strconv.Itoa(n * itemBytes), v.item(n)}
	case "list":
		return []string{"RPUSH", v.key, v.item(n)}
	case "hash":
		if at := v.deadline(n); at > 0 {
			return []string{"HSETEX", v.key, "PXAT", strconv.Itoa(at), "FIELDS", "1", strconv.Itoa(n), v.item(n)}
		}
		return []string{"HSET", v.key, strconv.Itoa(n), v.item(n)}
	case "set":
		return []string{"SADD", v.key, v.item(n)}
	case "zset":
		return []string{"ZADD", v.key, v.score(n), v.item(n)}
	case "stream":
		return []string{"XADD", v.key, "MAXLEN", strconv.Itoa(len(v.versions)), streamID(n), "field", v.item(n)}
	}
	return []string{"ARSET", v.key, strconv.Itoa(n), v.item(n)}
}

// change makes a random change that keeps the number of elements, and returns its commands.
func (v *value) change(random *rand.Rand) (commands [][]string) {
	n := v.first + random.IntN(len(v.versions))
	// A list is rewritten seldom, since reaching its middle is slow.
	replacesOldest := v.kind == "stream" || v.kind == "list" && random.IntN(20) > 0 || v.kind != "string" && random.IntN(4) == 0
	if replacesOldest {
		n = v.first
	}
	switch {
	case v.kind == "set":
		commands = append(commands, []string{"SREM", v.key, v.item(n)})
	case v.kind == "zset":
		commands = append(commands, []string{"ZREM", v.key, v.item(n)})
	case v.kind == "list" && replacesOldest:
		commands = append(commands, []string{"LPOP", v.key})
	case v.kind == "hash" && replacesOldest:
		commands = append(commands, []string{"HDEL", v.key, strconv.Itoa(n)})
	case v.kind == "array" && replacesOldest:
		commands = append(commands, []string{"ARDEL", v.key, strconv.Itoa(n)})
	}
	*v.version(n)++
	if replacesOldest {
		v.first++
		return append(commands, v.add(n+len(v.versions)))
	}
	if v.kind == "list" {
		return append(commands, []string{"LSET", v.key, strconv.Itoa(n - v.first), v.item(n)})
	}
	return append(commands, v.add(n))
}

var lengthCommands = map[string]string{
	"string": "STRLEN", "list": "LLEN", "hash": "HLEN", "set": "SCARD", "zset": "ZCARD", "stream": "XLEN", "array": "ARCOUNT",
}

// check requires that the server holds exactly this value. It reads a page at a time, so that no reply is large.
func (v *value) check(t *testing.T, client *harness.Client, what string) {
	t.Helper()
	length := len(v.versions)
	if v.kind == "string" {
		length *= itemBytes
	}
	require.EqualValues(t, length, client.Int(lengthCommands[v.kind], v.key), "the length of the %s in %s", v.kind, what)
	for from, end := v.first, v.first+len(v.versions); from < end; from += pageItems {
		want, got := v.readPage(client, from, min(from+pageItems, end))
		require.Equal(t, len(want), len(got), "the replies about the %s in %s, from element %d", v.kind, what, from)
		for i := range want {
			if want[i] != got[i] {
				t.Fatalf("the %s in %s has %.24q for %.24q, in reply %d from element %d", v.kind, what, got[i], want[i], i, from)
			}
		}
	}
}

// readPage returns what the model and the server say about the elements from one number up to another.
func (v *value) readPage(client *harness.Client, from, to int) (want, got []string) {
	each := func(text func(n int) string) (texts []string) {
		for n := from; n < to; n++ {
			texts = append(texts, text(n))
		}
		return texts
	}
	items, numbers := each(v.item), each(strconv.Itoa)
	switch v.kind {
	case "string":
		for item := range slices.Chunk([]byte(client.Must("GETRANGE", v.key, from*itemBytes, to*itemBytes-1).Text), itemBytes) {
			got = append(got, string(item))
		}
		return items, got
	case "list":
		return items, client.Must("LRANGE", v.key, from-v.first, to-v.first-1).Strings()
	case "hash":
		deadlines := each(func(n int) string { return strconv.Itoa(v.deadline(n)) })
		got = client.Must("HMGET", v.key, numbers).Strings()
		return append(items, deadlines...), append(got, client.Must("HPEXPIRETIME", v.key, "FIELDS", len(numbers), numbers).Strings()...)
	case "set":
		return strings.Split(strings.Repeat("1", len(items)), ""), client.Must("SMISMEMBER", v.key, items).Strings()
	case "zset":
		return each(v.score), client.Must("ZMSCORE", v.key, items).Strings()
	case "stream":
		for _, entry := range client.Must("XRANGE", v.key, streamID(from), streamID(to-1)).Elems {
			got = append(got, entry.Elems[0].Text+" "+strings.Join(entry.Elems[1].Strings(), " "))
		}
		return each(func(n int) string { return streamID(n) + " field " + v.item(n) }), got
	}
	return items, client.Must("ARMGET", v.key, numbers).Strings()
}

// model is a value of each type. One is far larger than the others, so that a second copy of it would show.
type model struct {
	values []*value
	giant  *value
}

func newModel(prefix, giant string, giantBytes, otherBytes int) (m model) {
	for _, kind := range kinds {
		v := &value{kind: kind, key: prefix + kind, versions: make([]int, otherBytes/itemBytes)}
		if kind == giant {
			v.versions, m.giant = make([]int, giantBytes/itemBytes), v
		}
		m.values = append(m.values, v)
	}
	return m
}

// cut returns the values as they are now.
func (m model) cut() (copied model) {
	for _, v := range m.values {
		copied.values = append(copied.values, &value{v.kind, v.key, v.first, slices.Clone(v.versions)})
	}
	return copied
}

// changes returns the commands of a change to each value, and of some more to the giant.
func (m model) changes(random *rand.Rand, more int) (commands [][]string) {
	for _, v := range slices.Concat(m.values, slices.Repeat([]*value{m.giant}, more)) {
		commands = append(commands, v.change(random)...)
	}
	return commands
}

func (m model) check(t *testing.T, s *harness.Server, what string) {
	t.Helper()
	client := s.Dial(t)
	defer client.Close()
	require.EqualValues(t, len(m.values), client.Int("DBSIZE"), what)
	for _, v := range m.values {
		v.check(t, client, what)
	}
}
