package proxy

import (
	"bytes"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// spread is a command such as MGET with keys in several slots. Each owner gets one piece of it.
type spread struct {
	executor.Invocation
	slots []slot.Slot // by key

	values  [][]byte // by key
	sum     int64
	applied bool // a piece has succeeded
	failure []byte
}

// newSpread also returns the numbers of all the keys.
func newSpread(c executor.Invocation) (s *spread, keys []int) {
	s = &spread{Invocation: c}
	for i := 1; i < len(c.Args); i += c.Command.Keys.Step {
		keys = append(keys, len(keys))
		s.slots = append(s.slots, slot.Of(c.Args[i]))
	}
	if c.Command.Class == command.EachKeyArray {
		s.values = make([][]byte, len(keys))
	}
	return s, keys
}

// divide returns a piece for each owner of the keys of a part.
func (s *spread) divide(m *layout.Map, whole *part) (pieces []*part) {
	byOwner, step := map[*layout.Group]*part{}, s.Command.Keys.Step
	for _, key := range whole.keys {
		owner := m.Owner(s.slots[key])
		p := byOwner[owner]
		if p == nil {
			p = &part{writes: whole.writes, slot: s.slots[key], keyed: true, spread: s,
				commands: []executor.Invocation{{Command: s.Command, Args: [][]byte{s.Args[0]}}}}
			byOwner[owner] = p
			pieces = append(pieces, p)
		}
		p.keys = append(p.keys, key)
		p.commands[0].Args = append(p.commands[0].Args, s.Args[1+key*step:][:step]...)
	}
	return pieces
}

// add takes the last reply to a piece.
func (s *spread) add(keys []int, reply []byte) {
	if isError(reply) {
		if !bytes.HasPrefix(s.failure, []byte("-UNCONFIRMED")) {
			s.failure = reply
		}
		return
	}
	n, rest := header(reply)
	s.sum += n
	s.applied = true
	if s.values != nil {
		for _, key := range keys {
			s.values[key], rest = cutScalar(rest)
		}
	}
}

func (s *spread) join(out *resp.Writer) {
	switch {
	case s.failure != nil && s.applied && s.Command.Flags&command.Write != 0:
		out.Error(resp.Errorf("UNCONFIRMED The write was applied on some of its nodes, but another said: %s", bytes.TrimSpace(s.failure[1:])))
	case s.failure != nil:
		out.Raw(s.failure)
	case s.values != nil:
		out.Array(len(s.values))
		for _, value := range s.values {
			out.Raw(value)
		}
	case s.Command.Class == command.EachKeySum:
		out.Int(s.sum)
	default:
		out.OK()
	}
}
