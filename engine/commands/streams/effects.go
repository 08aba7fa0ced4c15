package streams

import (
	"slices"
	"strconv"

	"github.com/darterdb/darter/shard/stream"
)

// maxKeptArgs bounds the buffer that an addEffect keeps between commands.
const maxKeptArgs = 256

// addEffect is room to put together the effect of an XADD without allocating.
type addEffect struct {
	args   [][]byte
	id     [stream.MaxIDText]byte
	length [20]byte
}

var xaddName, maxLenOption, exactly = []byte("XADD"), []byte("MAXLEN"), []byte("=")

// log gives the entry its ID, and states any trimming as the length that was left,
// since nodes may end elsewhere where the effect is replayed.
func (e *addEffect) log(t *target, id stream.ID, fields [][]byte, trimmed bool) {
	e.args = append(e.args[:0], xaddName, t.cell.Key())
	if trimmed {
		e.args = append(e.args, maxLenOption, exactly, strconv.AppendInt(e.length[:0], int64(t.stream.Len()), 10))
	}
	e.args = append(append(e.args, id.Append(e.id[:0])), fields...)
	t.call.Log(e.args...)
	clear(e.args)
	if len(e.args) > maxKeptArgs {
		e.args = nil
	}
}

// logTrim is given the last entry that went, if older ones may have been spared.
func (t *target) logTrim(last stream.ID) {
	if !t.call.Logging() {
		return
	}
	if t.hasEntryBefore(last) {
		// No older command leaves gaps without counting them as deletions.
		t.call.LogCommand("XTRIM", t.cell.Key(), "MAXLEN", "=", t.stream.Len(), "ACKED")
	} else {
		t.call.LogCommand("XTRIM", t.cell.Key(), "MAXLEN", "=", t.stream.Len())
	}
}

func (t *target) hasEntryBefore(id stream.ID) bool {
	first, found := t.stream.First()
	return found && first.ID.Less(id)
}

// recordAsDeleted logs trimmed entries, which are in order, as XDEL, and counts them as a copy will.
func (t *target) recordAsDeleted(ids []stream.ID) {
	t.stream.NoteDeleted(ids[len(ids)-1])
	for some := range slices.Chunk(ids, maxKeptArgs) {
		args := [][]byte{[]byte("XDEL"), t.cell.Key()}
		for _, id := range some {
			args = append(args, id.Append(nil))
		}
		t.call.Log(args...)
	}
}

// ack takes an entry off a group's pending list, and reports whether it was there.
func (t *target) ack(group *stream.Group, id stream.ID) bool {
	if !group.Ack(id) {
		return false
	}
	t.touch()
	if t.call.Logging() {
		var text [stream.MaxIDText]byte
		t.call.Log([]byte("XACK"), t.cell.Key(), group.Name(), id.Append(text[:0]))
	}
	return true
}

func (t *target) ackEverywhere(id stream.ID) {
	for group := range t.stream.Groups(nil) {
		t.ack(group, id)
	}
}

// The record methods note a change to the target's group, and log it in place of
// the command that made it.

func (t *target) record(args ...[]byte) {
	t.touchInternal()
	t.call.Log(args...)
}

func (t *target) recordConsumer(consumer *stream.Consumer) {
	t.record([]byte("XGROUP"), []byte("CREATECONSUMER"), t.cell.Key(), t.group.Name(), consumer.Name())
}

// recordPosition also carries the count of entries read, which XCLAIM cannot.
func (t *target) recordPosition() {
	if t.readMoreThanAdded() {
		// Only a count that a client has set leads here. XGROUP SETID would lower it
		// to the entries added, so those are raised meanwhile.
		history := t.stream.History()
		last := history.LastID.Append(nil)
		t.call.LogCommand("XSETID", t.cell.Key(), last, "ENTRIESADDED", t.group.EntriesRead)
		defer t.call.LogCommand("XSETID", t.cell.Key(), last, "ENTRIESADDED", int64(history.Added))
	}
	var id, read [stream.MaxIDText]byte
	t.record([]byte("XGROUP"), []byte("SETID"), t.cell.Key(), t.group.Name(), t.group.LastID.Append(id[:0]),
		[]byte("ENTRIESREAD"), strconv.AppendInt(read[:0], t.group.EntriesRead, 10))
}

// assign makes an entry of the stream pending.
func (t *target) assign(p stream.Pending) {
	t.group.Assign(p)
	if !t.call.Logging() {
		t.touchInternal()
		return
	}
	var id, at, count [stream.MaxIDText]byte
	t.record([]byte("XCLAIM"), t.cell.Key(), t.group.Name(), p.Owner.Name(), []byte("0"), p.ID.Append(id[:0]),
		[]byte("TIME"), strconv.AppendInt(at[:0], p.DeliveredAt, 10),
		[]byte("RETRYCOUNT"), strconv.AppendUint(count[:0], p.Deliveries, 10), []byte("FORCE"), []byte("JUSTID"))
}

// forget takes an entry that has left the stream off the pending list, if it is there.
func (t *target) forget(id stream.ID) {
	if t.ack(t.group, id) {
		t.touchInternal()
	}
}
