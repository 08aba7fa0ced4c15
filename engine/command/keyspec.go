package command

import (
	"slices"

	"github.com/darterdb/darter/resp"
)

// Keys says which arguments of a command are keys. The zero value is none.
type Keys struct {
	// First, Last and Step give a range of arguments. A negative Last counts from the end.
	First, Last, Step int
	// Count, unless 0, is the argument that says how many keys follow it.
	Count int
	// Find, if set, appends the indexes of keys that neither of those can describe.
	Find func(indexes []int, args [][]byte) []int
	// Use says what is done to each key in turn; the last entry covers the rest.
	// Left out, it follows from the command's flags.
	Use []KeyUse
	// Narrow, if set, returns a lesser use for a request that needs no more, or else 0.
	Narrow func(args [][]byte) KeyUse
	// Specs, if set, are what COMMAND tells clients in place of what follows from the fields above.
	// Keys with a Find need them. The server itself does not act on them.
	Specs []KeySpec
}

// KeySpec is one of the rules by which COMMAND tells a client to find keys.
type KeySpec struct {
	Use KeyUse
	// Index is the argument at which the keys begin. It is 0 if only the server can tell.
	Index int
	// Keyword, if set, is a word that the keys follow. The search for it begins at Index.
	// A negative Index counts from the end, and the search then goes backwards.
	Keyword string
	// Counted says that the number of keys comes before them. Otherwise they run to Last,
	// which counts from the first key, or if negative from the end.
	Counted bool
	Last    int
	// Step is the distance between keys, with 0 for 1.
	Step int
	// Limit, unless 0, says that only one part in so many of the remaining arguments is keys.
	Limit int
}

// KeyUse is a set of the flags of a Redis key specification.
type KeyUse uint16

// What a command does to a key (RO to RM), and what permission that takes.
const (
	KeyRO KeyUse = 1 << iota
	KeyRW
	KeyOW
	KeyRM
	KeyAccess
	KeyUpdate
	KeyInsert
	KeyDelete

	// The rest are only for COMMAND.

	KeyNotKey     // a cluster routes by the argument, though it is no key
	KeyIncomplete // the specification may miss keys
	KeyVariable   // the use depends on the options
)

// The common shapes.
var (
	FirstKey = Keys{First: 1, Last: 1, Step: 1}
	TwoKeys  = Keys{First: 1, Last: 2, Step: 1}
	AllKeys  = Keys{First: 1, Last: -1, Step: 1}
)

// With returns the same keys with their uses stated.
func (k Keys) With(use ...KeyUse) Keys {
	k.Use = use
	return k
}

// Described returns the same keys with their specifications stated.
func (k Keys) Described(specs ...KeySpec) Keys {
	k.Specs = specs
	return k
}

// Indexes appends the indexes of the keys in arguments that fit the arity. A bad
// count yields no keys, and the handler must then fail before it opens one.
func (k *Keys) Indexes(indexes []int, args [][]byte) []int {
	if k.First > 0 {
		last := min(k.Last, len(args)-1)
		if last < 0 {
			last += len(args)
		}
		for i := k.First; i <= last; i += k.Step {
			indexes = append(indexes, i)
		}
	}
	if k.Count > 0 && k.Count < len(args) {
		if n, ok := resp.ParseInt(args[k.Count]); ok && n < int64(len(args)-k.Count) {
			for i := range max(n, 0) {
				indexes = append(indexes, k.Count+1+int(i))
			}
		}
	}
	if k.Find != nil {
		indexes = k.Find(indexes, args)
	}
	return indexes
}

// Unless returns the same keys, with a lesser use for a request that has none of some options from an argument on.
func (k Keys) Unless(first int, options []string, use KeyUse) Keys {
	k.Narrow = func(args [][]byte) KeyUse {
		for _, arg := range args[min(first, len(args)):] {
			if slices.ContainsFunc(options, func(option string) bool { return Is(arg, option) }) {
				return 0
			}
		}
		return use
	}
	return k
}

// UseOfKey says what a request does to its nth key. With no arguments it says the most that any request can.
func (cmd *Row) UseOfKey(args [][]byte, n int) KeyUse {
	if args != nil && cmd.Keys.Narrow != nil {
		if use := cmd.Keys.Narrow(args); use != 0 {
			return use
		}
	}
	switch uses := cmd.Keys.Use; {
	case len(uses) > 0:
		return uses[min(n, len(uses)-1)]
	case cmd.Flags&ReadOnly != 0:
		return KeyRO | KeyAccess
	}
	return KeyRW | KeyUpdate
}

// single reports whether there is always exactly one key, at First.
func (k *Keys) single() bool {
	return k.First > 0 && k.First == k.Last && k.Count == 0 && k.Find == nil
}

// Routed returns the arguments by which a cluster routes the command: its keys, or what stands for them.
func (cmd *Row) Routed() *Keys {
	if cmd.ShardChannels.First > 0 {
		return &cmd.ShardChannels
	}
	return &cmd.Keys
}

// IsWatch reports whether the command names keys only to have its session watch them.
func (cmd *Row) IsWatch() bool { return cmd.Class == SessionState && cmd.Keys.First > 0 }
