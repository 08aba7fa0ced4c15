package server

import (
	"slices"

	"github.com/darterdb/darter/engine"
)

// shownArgs returns a call's arguments as SLOWLOG and MONITOR may show them, with
// any credentials replaced.
func shownArgs(c *engine.Call) [][]byte {
	isSecret := c.Command.Secret
	if isSecret == nil {
		return c.Args
	}
	shown := slices.Clone(c.Args)
	for i := 1; i < len(shown); i++ {
		if isSecret(c.Narrow(), i) {
			shown[i] = []byte("(redacted)")
		}
	}
	return shown
}
