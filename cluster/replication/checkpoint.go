package replication

import (
	"bytes"
	"errors"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// A checkpoint is a named position in the stream, at which a replica has exactly the keys that its
// primary had. It is a GETACK with the name for its argument, so any other replica, darter or
// Redis, merely acknowledges it.
type checkpoint struct {
	command []byte
	reached func()
}

func checkpointCommand(name string) []byte {
	var request resp.Writer
	request.Strings("REPLCONF", "GETACK", name)
	return request.Buf
}

// Checkpoint puts a checkpoint into a primary's stream at the call's position, and tells done,
// which must not block. The call must be as for EndRound.
func (n *Node) Checkpoint(c *engine.Exclusive, name string, done func(error)) {
	c.EndRound(func() { done(n.source.appendCheckpoint(name)) })
}

func (s *source) appendCheckpoint(name string) error {
	n := s.node
	n.mu.Lock()
	defer n.unlock()
	if n.engine.Role() != admission.Primary || s.frozen > 0 {
		return errors.New("it is giving up its role as the primary")
	}
	if s.attached {
		n.append(checkpointCommand(name))
		n.grown(time.Now())
	}
	return nil
}

// AtCheckpoint has a replica call reached at a checkpoint, and apply nothing further until that
// returns. No client may be able to guess the name. A replica waits for one checkpoint at a time.
func (n *Node) AtCheckpoint(name string, reached func()) (cancel func()) {
	awaited := &checkpoint{checkpointCommand(name), reached}
	n.checkpoint.Store(awaited)
	return func() { n.checkpoint.CompareAndSwap(awaited, nil) }
}

// replay applies whole commands, and stops on the way at the checkpoint that is awaited.
func (n *Node) replay(replayer *session.Replayer, commands []byte) error {
	awaited := n.checkpoint.Load()
	if awaited == nil {
		return replayer.Apply(commands)
	}
	at := bytes.Index(commands, awaited.command)
	if at < 0 {
		return replayer.Apply(commands)
	}
	before := replayer.Apply(commands[:at])
	if n.checkpoint.CompareAndSwap(awaited, nil) {
		awaited.reached()
	}
	return errors.Join(before, replayer.Apply(commands[at:]))
}
