package reference

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
)

func TestThePagesHaveARowForEachEntry(t *testing.T) {
	e := engine.New()
	commands.Register(e)
	require.Contains(t, Commands(e), "| `SHUTDOWN` | `[NOSAVE \\| SAVE] [NOW] [FORCE] [FAILOVER] [ABORT]` | Stops")
	require.Contains(t, Commands(e), "| `CONFIG GET` |")
	require.NotContains(t, Commands(e), "| `CONFIG` |")
	require.Contains(t, Settings(e.Config), "| `protected-mode` | yes, no | `yes` | yes | ")
	require.Contains(t, Settings(e.Config), "\n`hz`,\n")
}
