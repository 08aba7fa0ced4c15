package executor

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/resp"
)

const (
	// MinReplyLimit bounds the replies to one command or transaction, unless a setting asks for more.
	MinReplyLimit = 1 << 30
	// pauseReplyBytes of replies make a batch pause, so that a client that does
	// not read cannot have hundreds of large values copied for it.
	pauseReplyBytes = 1 << 20
	// statusBytes is room for any usual status or error.
	statusBytes = 1 << 10
)

// Replies may leave once the effects up to MustConfirm are confirmed.
type Replies struct {
	Buf         []byte
	MustConfirm order.Position

	spans spans
}

// span is a run of replies that come from the keys, and so must be replaced by
// errors if the round that they rest on fails.
type span struct {
	start, end int
	replies    int
	wrote      bool
}

type spans []span

func (s *spans) add(start, end int, wrote bool) {
	if start == end {
		return
	}
	if n := len(*s) - 1; n >= 0 && (*s)[n].end == start && (*s)[n].wrote == wrote {
		(*s)[n].end = end
		(*s)[n].replies++
		return
	}
	*s = append(*s, span{start, end, 1, wrote})
}

// AddReply appends a reply that comes from the keys, and may keep its buffer.
func (r *Replies) AddReply(reply []byte, mustConfirm order.Position, wrote bool) {
	if mustConfirm != 0 {
		r.spans.add(len(r.Buf), len(r.Buf)+len(reply), wrote)
	}
	if len(r.Buf) == 0 && len(reply) >= headroom.LargeBytes {
		r.Buf, reply = reply, nil
	}
	r.AddPush(reply, mustConfirm)
}

// AddPush appends a message that leaves as it is, even if its round fails.
func (r *Replies) AddPush(message []byte, mustConfirm order.Position) {
	r.Buf = append(r.Buf, message...)
	r.MustConfirm = max(r.MustConfirm, mustConfirm)
}

// FromKeys reports whether a failed round would change any of them.
func (r *Replies) FromKeys() bool { return len(r.spans) > 0 }

// Failed returns the replies with errors in place of those that a round's failure concerns.
func (r *Replies) Failed(failure error) []byte {
	forWriters, forReaders := failure, error(nil)
	if outcome, ok := failure.(*rounds.Unconfirmed); ok { //nolint:errorlint // A consumer passes it as it is.
		forWriters, forReaders = outcome.Writers, outcome.Readers
	}
	var out resp.Writer
	from := 0
	for _, s := range r.spans {
		err := forReaders
		if s.wrote {
			err = forWriters
		}
		if err == nil {
			continue
		}
		out.Raw(r.Buf[from:s.start])
		for range s.replies {
			out.Error(err)
		}
		from = s.end
	}
	if from == 0 {
		return r.Buf
	}
	out.Raw(r.Buf[from:])
	return out.Buf
}

// usesKeys are the flags of the commands whose replies can reveal a write.
const usesKeys = command.ReadOnly | command.Write | command.MayReplicate | command.ExecutesLua

// noteReply records the reply to a unit, from a mark on.
func (b *Batch) noteReply(mark int, flags command.Flags, logged bool) {
	if flags&usesKeys != 0 || logged {
		// A read may log an expiry, which makes it no writer.
		b.spans.add(mark, b.Out.Mark(), logged && flags&usesKeys != command.ReadOnly)
	}
}

// spills bounds replies that cannot pause, after each command, and reports whether they
// are lost. It leaves room for a status or an error, which the writer does not check.
// Nobody reads those of a replay, so they are dropped, and the writer stays usable.
func (c *Call) spills(out *resp.Writer, mark int) bool {
	if c.Replaying() {
		out.Buf = out.Buf[:mark]
		return true
	}
	if !out.Full() && out.Reserve(statusBytes) {
		return false
	}
	out.Spill(mark)
	return true
}

// watchReply records an op whose reply, from a mark on, is large.
func (b *Batch) watchReply(o *Op, mark int) {
	if size := b.Out.Mark() - mark; size > b.executor.Keyspace.LargeReplies.Limit() {
		b.recordLargeReply(o, size)
	}
}

func (b *Batch) recordLargeReply(o *Op, size int) {
	if o.Kind == OpRun {
		b.executor.Keyspace.LargeReplies.Record(&b.Client.Client, o.Command, o.Args, size)
	}
}
