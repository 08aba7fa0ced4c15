package rdb

import (
	"fmt"
	"math"
	"strconv"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

// A command that a Rewriter gathers is full at either of these, so that it holds a shard only briefly.
const (
	commandBytes = 64 << 10
	commandArgs  = 1024
)

var restoreWord, replaceWord, absoluteWord = []byte("RESTORE"), []byte("REPLACE"), []byte("ABSTTL")

// Rewriter turns a value into many short commands that build it, such as RPUSH. That is how a large
// value enters a running server: the AOF and the replicas get the same commands, and nobody has it whole.
// The zero value is ready.
type Rewriter struct {
	decoder Decoder
	key     []byte
	emit    func(args [][]byte) error

	// name is that of the command that is being gathered. Its arguments lie in data, and end at ends.
	name string
	data []byte
	ends []int

	args   [][]byte
	digits []byte
}

// Replace emits the commands that give the entry's key its value and deadline, whatever it held.
// Unless the value is large, that is one RESTORE.
func (w *Rewriter) Replace(e *Entry, emit func(args [][]byte) error) error {
	if !e.IsLarge() && len(e.Value) < largeBytes {
		w.data = AppendPayload(w.data[:0], e)
		w.args = append(w.args[:0], restoreWord, e.Key, w.Number(uint64(e.Deadline)), w.data, replaceWord, absoluteWord)
		return emit(w.args)
	}
	if err := emit([][]byte{[]byte("DEL"), e.Key}); err != nil {
		return err
	}
	if err := w.Rewrite(e, e.Key, emit); err != nil || e.Deadline == 0 {
		return err
	}
	return emit([][]byte{[]byte("PEXPIREAT"), e.Key, w.Number(uint64(e.Deadline))})
}

// Rewrite emits the commands that give a missing key the entry's value, but not its deadline. Their arguments are
// valid during the call of emit. An error of emit is returned as it is, and any other as an *Error.
func (w *Rewriter) Rewrite(e *Entry, key []byte, emit func(args [][]byte) error) error {
	var emitErr error
	w.key = key
	w.emit = func(args [][]byte) error {
		emitErr = emit(args)
		return emitErr
	}
	w.data, w.ends = w.data[:0], w.ends[:0]
	d := &w.decoder
	d.count = 0
	err := d.readEntry(e, func() error {
		if d.codec.Rewrite == nil {
			w.restore(e.Type, e.Format, d.in.hold(func() { d.codec.Skip(d.in, e.Type) }))
		} else {
			d.codec.Rewrite(w, d, e.Type)
		}
		w.flush()
		return nil
	})
	clear(w.args[:cap(w.args)])
	if err == nil || emitErr != nil {
		return emitErr
	}
	return e.Fault(err)
}

// Add gives some arguments to a command that takes the key and then any number of such groups.
func (w *Rewriter) Add(name string, group ...[]byte) {
	size := 0
	for _, arg := range group {
		size += len(arg)
	}
	if size >= commandBytes {
		w.Run(name, group...)
		return
	}
	if name != w.name || len(w.data) >= commandBytes || len(w.ends) >= commandArgs {
		w.flush()
	}
	w.name = name
	for _, arg := range group {
		w.data = append(w.data, arg...)
		w.ends = append(w.ends, len(w.data))
	}
}

// Run emits a command with the key and some more arguments, after all that has been added.
func (w *Rewriter) Run(name string, args ...[]byte) {
	w.flush()
	w.args = append(append(w.args[:0], []byte(name), w.key), args...)
	w.send(w.args)
}

func (w *Rewriter) flush() {
	if len(w.ends) == 0 {
		return
	}
	w.args = append(w.args[:0], []byte(w.name), w.key)
	start := 0
	for _, end := range w.ends {
		w.args = append(w.args, w.data[start:end])
		start = end
	}
	w.data, w.ends = w.data[:0], w.ends[:0]
	w.send(w.args)
}

func (w *Rewriter) send(args [][]byte) {
	if err := w.emit(args); err != nil {
		fail(err)
	}
}

// Number returns the text of a number, which is valid until the next call.
func (w *Rewriter) Number(n uint64) []byte {
	w.digits = strconv.AppendUint(w.digits[:0], n, 10)
	return w.digits
}

func (w *Rewriter) restore(t Type, f Format, value []byte) {
	w.Run("RESTORE", []byte("0"), AppendPayload(nil, &Entry{Type: t, Format: f, Value: value}))
}

// expire gives a field or a member its deadline, within the bounds that loading would.
func (w *Rewriter) expire(name, noun string, element []byte, deadline int64) {
	if deadline < 0 {
		Failf("%.100q has the deadline %d", element, deadline)
	}
	deadline = min(max(deadline, 1), shard.MaxElementDeadline)
	w.Run(name, w.Number(uint64(deadline)), []byte(noun), []byte("1"), element)
}

func rewriteString(w *Rewriter, d *Decoder, _ Type) {
	s := d.OpenString()
	if s.Len == 0 {
		w.Run("APPEND", nil)
	}
	s.Parts(func(part []byte) {
		for len(part) > 0 {
			n := min(len(part), 2*commandBytes)
			w.Run("APPEND", part[:n])
			part = part[n:]
		}
	})
}

func rewriteList(w *Rewriter, d *Decoder, t Type) {
	d.walkList(t, func(element []byte) { w.Add("RPUSH", element) })
}

func rewriteSet(w *Rewriter, d *Decoder, t Type) {
	add := func(member []byte) { w.Add("SADD", member) }
	switch t {
	case typeSet:
		for range d.in.Length() {
			add(d.NextString())
		}
		d.eachMemberDeadline(func(member []byte, deadline int64) { w.expire("SPEXPIREAT", "MEMBERS", member, deadline) })
	case typeIntset:
		walkIntset(d.nextPack(), &d.scratch, add)
	case typeSetListpack:
		walkListpack(d.nextPack(), &d.scratch, add)
	}
}

func rewriteHash(w *Rewriter, d *Decoder, t Type) {
	add := func(element []byte) {
		if d.completesPair(element) {
			w.Add("HSET", d.first, element)
		}
	}
	d.walkHash(t, add, func(deadline int64) { w.expire("HPEXPIREAT", "FIELDS", d.first, deadline) })
	d.pairs()
}

func rewriteZSet(w *Rewriter, d *Decoder, t Type) {
	// ZADD checks a score that is text.
	add := func(element []byte) {
		if d.completesPair(element) {
			w.Add("ZADD", element, d.first)
		}
	}
	switch t {
	case typeZSet:
		for range d.in.Length() {
			member := d.NextString()
			w.digits = strconv.AppendFloat(w.digits[:0], math.Float64frombits(uint64(d.in.Int(8))), 'g', -1, 64)
			w.Add("ZADD", w.digits, member)
		}
		d.eachMemberDeadline(func(member []byte, deadline int64) { w.expire("ZPEXPIREAT", "MEMBERS", member, deadline) })
	case typeZSetText:
		for range d.in.Length() {
			add(d.NextString())
			add(d.in.scoreText())
		}
	case typeZSetZiplist:
		walkZiplist(d.nextPack(), &d.scratch, add)
	case typeZSetListpack:
		walkListpack(d.nextPack(), &d.scratch, add)
	}
	d.pairs()
}

// rewriteStream restores the stream without its entries, which keeps all that its groups and
// producers hold. It then adds the entries, and last sets what the stream remembers of deleted ones.
func rewriteStream(w *Rewriter, d *Decoder, t Type) {
	d.setNodesAside(func(eachEntry func(entryVisitor)) {
		_, history := d.readHistory(t)
		// The layout starts with so many zeros: no nodes, no length, and no history.
		zeros := 9
		if t == typeStream1 {
			zeros = 4
		}
		empty := append(make([]byte, zeros), d.in.hold(func() { skipGroups(d.in, t) })...)
		w.restore(t, MaxVersion, empty)

		length := uint64(0)
		var args [][]byte
		eachEntry(func(id stream.ID, fields [][]byte, _ bool) {
			w.digits = appendID(w.digits[:0], id)
			args = append(append(args[:0], w.digits), fields...)
			w.Run("XADD", args...)
			length++
		})
		if history.LastID.Less(history.MaxDeleted) {
			history.MaxDeleted = history.LastID
		}
		added := w.Number(min(max(history.Added, length), 1<<63-1))
		w.Run("XSETID", appendID(nil, history.LastID), []byte("ENTRIESADDED"), added, []byte("MAXDELETEDID"), appendID(nil, history.MaxDeleted))
		if t == typeStream1 {
			forgetEntriesRead(w, empty)
		}
	})
}

// forgetEntriesRead is for the oldest layout. That lacks the counts, which RESTORE has then guessed from no entries.
func forgetEntriesRead(w *Rewriter, empty []byte) {
	var d Decoder
	d.open(typeStream1, empty)
	for group := range d.readStream(typeStream1).Groups(nil) {
		w.send([][]byte{[]byte("XGROUP"), []byte("SETID"), w.key, group.Name(), appendID(nil, group.LastID)})
	}
}

func appendID(dst []byte, id stream.ID) []byte { return fmt.Appendf(dst, "%d-%d", id.Ms, id.Seq) }
