package admission

import (
	"log/slog"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
)

// memoryShort applies with or without maxmemory, since the process would die if the keys grew further.
var memoryShort = &Rule{
	Any: command.Grows, Err: resp.Error("OOM command not allowed when the memory that is left to the process is nearly used up."),
}

// CheckMemory refuses the commands that take memory while the process is short of it, and
// admits them again afterwards. Any goroutine may call it.
func (g *Gate) CheckMemory() {
	g.checkingMemory.Lock()
	defer g.checkingMemory.Unlock()
	short := headroom.Short()
	if short == g.short {
		return
	}
	g.short = short
	g.Set(memoryShort, short)
	if short {
		slog.Warn("the process is nearly out of memory, and refuses writes that need more; set maxmemory, or lower it, to evict instead")
	} else {
		slog.Info("there is memory for writes again")
	}
}
