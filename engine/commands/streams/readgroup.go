package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

// groupRead is the part of an XREADGROUP that concerns one stream.
type groupRead struct {
	target
	after stream.ID // MaxID stands for ">"
}

func xreadgroup(c *command.Call) error {
	var r readRequest
	if err := r.parse(c, true); err != nil {
		return err
	}
	reads := make([]groupRead, 0, 4)
	for i, key := range r.keys {
		if r.skips(key) {
			continue
		}
		t, err := editGroup(c, key, r.group)
		if err != nil {
			return err
		}
		if t.group == nil {
			return resp.Errorf("%v in XREADGROUP with GROUP option", errNoKeyOrGroup(key, r.group))
		}
		after, err := parseGroupReadID(r.ids[i])
		if err != nil {
			return err
		}
		reads = append(reads, groupRead{t, after})
	}
	for _, read := range reads {
		consumer := read.consumer(r.consumer)
		if read.after != stream.MaxID {
			r.answer(read.cell.Key())
			read.deliverAgain(consumer, r.count)
		} else if hasEntryAfter(read.stream, read.group.LastID) {
			r.answer(read.cell.Key())
			read.deliverNew(consumer, r.count, r.noAck)
		}
	}
	return r.finish()
}

func parseGroupReadID(text []byte) (stream.ID, error) {
	switch string(text) {
	case ">":
		return stream.MaxID, nil
	case "$", "+":
		return stream.ID{}, resp.Errorf("ERR The %[1]s ID is meaningless in the context of XREADGROUP: you want to read the history "+
			"of this consumer by specifying a proper ID, or use the > ID to get new messages. The %[1]s ID would just return an empty result set.", text)
	}
	return parseID(text)
}

// deliverNew writes the entries that the group has not yet handed out.
func (r *groupRead) deliverNew(consumer *stream.Consumer, count int64, noAck bool) {
	c := r.call
	entries := startList(c.Reply, count)
	low, _ := r.group.LastID.Next()
	for entry := range r.stream.Ascend(low, stream.MaxID) {
		r.stream.Advance(r.group, entry.ID)
		if !noAck {
			consumer.ActiveAt = c.Now
			r.assign(stream.Pending{ID: entry.ID, Owner: consumer, DeliveredAt: c.Now, Deliveries: 1})
		}
		writeEntry(c.Reply, entry)
		if !entries.added() {
			break
		}
	}
	entries.end()
	r.recordPosition()
}

// deliverAgain writes the consumer's pending entries, with a null for the fields
// of one that has been deleted.
func (r *groupRead) deliverAgain(consumer *stream.Consumer, count int64) {
	c := r.call
	entries := startList(c.Reply, count)
	low, _ := r.after.Next()
	for p := range r.group.Pending(consumer, low) {
		if entry, found := r.stream.Get(p.ID); found {
			writeEntry(c.Reply, entry)
			p.DeliveredAt = c.Now
			p.Redeliver()
			r.assign(p)
		} else {
			c.Reply.Array(2)
			writeID(c.Reply, p.ID)
			c.Reply.NullArray()
		}
		if !entries.added() {
			break
		}
	}
	entries.end()
}
