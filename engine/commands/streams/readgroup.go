package streams

import (
	"time"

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
	var due deliveries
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
		if t.mayDeliverMany(r.count) {
			due.addRead(t, after, r.consumer, r.count)
		}
		if r.claims && t.mayDeliverMany(r.count) {
			due.addLongestWaiting(t, r.consumer, r.minIdle, r.count)
		}
	}
	due.expect(c)
	for _, read := range reads {
		consumer := read.consumer(r.consumer)
		if read.after != stream.MaxID {
			r.answer(read.cell.Key())
			read.deliverAgain(consumer, r.count)
			r.claims = false // as in Redis, for the later keys too
			continue
		}
		var idle []stream.Pending
		if r.claims {
			idle = read.findIdle(&r)
		}
		if len(idle) > 0 || hasEntryAfter(read.stream, read.group.LastID) {
			r.answer(read.cell.Key())
			entries := startList(c.Reply, r.count)
			if read.deliverIdle(consumer, idle, &entries) {
				read.deliverNew(consumer, &r, &entries)
			}
			entries.end()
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

// findIdle returns the pending entries that the request may claim, and notes when it should look again.
func (r *groupRead) findIdle(request *readRequest) (idle []stream.Pending) {
	const shortestRest, longestRest = 100, 3_600_000 // milliseconds
	if !r.group.OrderedByTime() {
		r.group.OrderByTime()
		r.record() // The stream has grown, and there is nothing to log.
	}
	// An entry that is delivered from now on is due no sooner than this.
	wait := max(request.minIdle, shortestRest)
	for p := range r.group.LongestWaiting {
		if _, exists := r.stream.Get(p.ID); !exists {
			continue
		}
		if left := request.minIdle - since(r.call, p.DeliveredAt); left > 0 {
			wait = left
			break
		}
		idle = append(idle, p)
		if int64(len(idle)) == request.count {
			break
		}
	}
	after := time.Duration(min(wait, longestRest)) * time.Millisecond
	if request.retryAfter == 0 || after < request.retryAfter {
		request.retryAfter = after
	}
	return idle
}

// deliverIdle gives pending entries to a consumer, and reports whether the reply has room for more.
func (r *groupRead) deliverIdle(consumer *stream.Consumer, idle []stream.Pending, entries *list) bool {
	c := r.call
	for _, p := range idle {
		entry, _ := r.stream.Get(p.ID)
		writeEntryWithPast(c.Reply, entry, since(c, p.DeliveredAt), p.Deliveries)
		p.Owner, p.DeliveredAt = consumer, c.Now
		p.Redeliver()
		consumer.ActiveAt = c.Now
		r.assign(p)
		if !entries.added() {
			return false
		}
	}
	return true
}

// deliverNew writes the entries that the group has not yet handed out.
func (r *groupRead) deliverNew(consumer *stream.Consumer, request *readRequest, entries *list) {
	c, before := r.call, r.group.LastID
	low, more := before.Next()
	if !more {
		return
	}
	for entry := range r.stream.Ascend(low, stream.MaxID) {
		r.stream.Advance(r.group, entry.ID)
		if !request.noAck {
			consumer.ActiveAt = c.Now
			r.assign(stream.Pending{ID: entry.ID, Owner: consumer, DeliveredAt: c.Now, Deliveries: 1})
		}
		if request.claims {
			writeEntryWithPast(c.Reply, entry, 0, 0)
		} else {
			writeEntry(c.Reply, entry)
		}
		if !entries.added() {
			break
		}
	}
	if r.group.LastID != before {
		r.recordPosition()
	}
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
