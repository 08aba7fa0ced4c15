package persist

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/aof"
)

// PinAOF gives done the AOF's files as they are once they have all effects before the
// call's position. The call must be as for EndRound, and done must not block.
func (s *Store) PinAOF(c *engine.Exclusive, done func(*aof.Pinned, error)) {
	c.EndRoundFor(s.aof, func() { done(s.aof.Pin()) })
}
