package server

import (
	"slices"

	"github.com/darterdb/darter/engine"
)

// shownArgs returns a call's arguments as SLOWLOG and MONITOR may show them, with
// any credentials replaced.
func shownArgs(c *engine.Call) [][]byte {
	shown, copied := c.Args, false
	hide := func(first, count int) {
		if !copied {
			shown, copied = slices.Clone(shown), true
		}
		for i := first; i < min(first+count, len(shown)); i++ {
			shown[i] = []byte("(redacted)")
		}
	}
	hideAfter := func(first int, option string, count int) {
		for i := first; i < len(c.Args); i++ {
			if c.Is(i, option) {
				hide(i+1, count)
			}
		}
	}
	switch c.Command.Name {
	case "auth":
		hide(1, len(shown))
	case "acl|setuser":
		hide(2, len(shown))
	case "acl|token":
		if !c.Is(2, "create") {
			hide(2, len(shown))
		}
	case "hello":
		hideAfter(1, "auth", 2)
	case "migrate":
		hideAfter(6, "auth", 1)
		hideAfter(6, "auth2", 2)
	case "config|set":
		for i := 2; i < len(c.Args); i++ {
			if spec, _ := c.Engine.Config.Lookup(string(c.Args[i])); spec.Secret {
				hide(i+1, 1)
			}
		}
	}
	return shown
}
