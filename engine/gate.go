package engine

import (
	"slices"

	"github.com/darterdb/darter/resp"
)

// heldReplies may leave once the effects up to need are confirmed.
type heldReplies struct {
	buf   []byte
	need  Place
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

// usesKeys are the flags of the commands whose replies can reveal a write.
const usesKeys = ReadOnly | Write | MayReplicate | ExecutesLua

// noteReply records the reply, from mark on, to a command or transaction.
func (b *batch) noteReply(mark int, flags Flags, logged bool) {
	if flags&usesKeys != 0 || logged {
		// A read may log an expiry, which makes it no writer.
		b.spans.add(mark, b.out.Mark(), logged && flags&usesKeys != ReadOnly)
	}
}

// emit queues replies, and takes their buffer.
func (s *Session) emit(r heldReplies) {
	out := &s.output
	if len(out.held) == 0 && s.engine.rounds.released(r.need) {
		s.pass(r)
		return
	}
	out.held = append(out.held, r)
	out.heldBytes += len(r.buf)
}

func (s *Session) releaseHeld() {
	out, n := &s.output, 0
	for ; n < len(out.held) && s.engine.rounds.released(out.held[n].need); n++ {
		out.heldBytes -= len(out.held[n].buf)
		s.pass(out.held[n])
	}
	if n > 0 {
		out.held = slices.Delete(out.held, 0, n)
	}
}

// pass lets replies through the gate.
func (s *Session) pass(r heldReplies) {
	if len(r.spans) > 0 {
		if failure := s.engine.rounds.failure(r.need); failure != nil {
			r.buf = r.failed(failure)
		}
	}
	s.makeReady(r.buf)
}

// failed returns the replies with errors in place of those that a failure concerns.
func (r heldReplies) failed(failure error) []byte {
	forWriters, forReaders := failure, error(nil)
	if doubt, ok := failure.(*Doubt); ok { //nolint:errorlint // A log passes it as it is.
		forWriters, forReaders = doubt.Writers, doubt.Readers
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
		out.Raw(r.buf[from:s.start])
		for range s.replies {
			out.Error(err)
		}
		from = s.end
	}
	out.Raw(r.buf[from:])
	return out.Buf
}
