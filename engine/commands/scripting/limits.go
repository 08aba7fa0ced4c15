package scripting

import (
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/script/vm"
)

// loadTimeout bounds the body of a library that a client loads.
const loadTimeout = 500 * time.Millisecond

// limits bound the Lua that one command runs.
type limits struct {
	loadTimeout time.Duration // 0 for none
	memoryBytes int64
}

// unlimited is for Lua from a snapshot, the AOF or a primary. It was accepted once
// already, perhaps under higher limits or on a faster machine.
var unlimited = limits{memoryBytes: vm.Unlimited}

func (s *Scripting) limitsOf(c *engine.Call) limits {
	if c.Replaying() {
		return unlimited
	}
	return limits{loadTimeout, s.memoryLimit.Get()}
}
