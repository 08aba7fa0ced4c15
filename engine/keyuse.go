package engine

import "slices"

// UseOfKey says what a request does to its nth key. With no arguments it says the
// most that any request can: SET reads, and BITFIELD writes, only if told to.
func (cmd *Command) UseOfKey(args [][]byte, n int) KeyUse {
	lacks := func(first int, options ...string) bool {
		return args != nil && !slices.ContainsFunc(args[min(first, len(args)):], func(arg []byte) bool {
			return slices.ContainsFunc(options, func(option string) bool { return Is(arg, option) })
		})
	}
	switch uses := cmd.Keys.Use; {
	case cmd.Name == "set" && lacks(3, "get", "ifeq"):
		return KeyOW | KeyUpdate
	case cmd.Name == "bitfield" && lacks(2, "set", "incrby"):
		return KeyRO | KeyAccess
	case len(uses) > 0:
		return uses[min(n, len(uses)-1)]
	case cmd.Flags&ReadOnly != 0:
		return KeyRO | KeyAccess
	}
	return KeyRW | KeyUpdate
}
