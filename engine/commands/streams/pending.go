package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

func xack(c *command.Call) error {
	t, err := editGroup(c, c.Args[1], c.Args[2])
	if err != nil {
		return err
	}
	if t.group == nil {
		return c.Reply.Int(0)
	}
	ids, err := parseIDs(make([]stream.ID, 0, usualIDs), c.Args[3:])
	if err != nil {
		return err
	}
	acknowledged := 0
	for _, id := range ids {
		if t.group.Ack(id) {
			t.touchInternal()
			acknowledged++
		}
	}
	return c.Reply.Count(acknowledged)
}

// pendingQuery is the long form of XPENDING.
type pendingQuery struct {
	minIdle, count int64
	low, high      stream.ID
	consumerAt     int // the argument that names the consumer, if it is there
}

func parsePendingQuery(c *command.Call) (q pendingQuery, err error) {
	if len(c.Args) < 6 || len(c.Args) > 9 {
		return q, command.ErrSyntax
	}
	start := 3
	if c.Is(3, "idle") {
		q.minIdle, err = c.Int(4)
		if err != nil {
			return q, err
		}
		start = 5
		if len(c.Args) < start+3 {
			return q, command.ErrSyntax
		}
	}
	q.count, err = c.Int(start + 2)
	if err != nil {
		return q, err
	}
	q.consumerAt = start + 3
	q.low, q.high, err = parseRange(c.Args[start], c.Args[start+1])
	return q, err
}

func xpending(c *command.Call) (err error) {
	var q pendingQuery
	summary := len(c.Args) == 3
	if !summary {
		q, err = parsePendingQuery(c)
		if err != nil {
			return err
		}
	}
	s, err := readStream(c, c.Args[1])
	if err != nil {
		return err
	}
	var group *stream.Group
	if s != nil {
		group = s.Group(c.Args[2])
	}
	switch {
	case group == nil:
		return errNoKeyOrGroup(c.Args[1], c.Args[2])
	case summary:
		return writePendingSummary(c.Reply, group)
	}
	return q.answer(c, group)
}

func writePendingSummary(w *resp.Writer, group *stream.Group) error {
	w.Array(4)
	w.Count(group.PendingCount())
	if group.PendingCount() == 0 {
		w.Null()
		w.Null()
		return w.NullArray()
	}
	low, high := group.PendingBounds()
	writeID(w, low)
	writeID(w, high)
	owners := startList(w, 0)
	for consumer := range group.Consumers(nil) {
		if consumer.PendingCount() > 0 {
			w.Array(2)
			w.Bulk(consumer.Name())
			w.BulkInt(int64(consumer.PendingCount()))
			owners.added()
		}
	}
	owners.end()
	return nil
}

func (q *pendingQuery) answer(c *command.Call, group *stream.Group) error {
	w := c.Reply
	var owner *stream.Consumer
	if q.consumerAt < len(c.Args) {
		owner = group.Consumer(c.Args[q.consumerAt])
		if owner == nil {
			return w.Array(0)
		}
	}
	if q.count <= 0 {
		return w.Array(0)
	}
	rows := startList(w, q.count)
	for p := range group.Pending(owner, q.low) {
		if q.high.Less(p.ID) {
			break
		}
		idle := since(c, p.DeliveredAt)
		if p.Owner == nil {
			idle = -1
		} else if idle < q.minIdle {
			continue
		}
		w.Array(4)
		writeID(w, p.ID)
		w.Bulk(p.OwnerName())
		w.Int(idle)
		w.Int(int64(p.Deliveries))
		if !rows.added() {
			break
		}
	}
	rows.end()
	return nil
}

// since returns the milliseconds since a time, which another server's clock may
// have put in the future.
func since(c *command.Call, at int64) int64 { return max(c.Now-at, 0) }
