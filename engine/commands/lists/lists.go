// Package lists has the list commands.
package lists

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

var family = engine.Family{Name: "list", ACL: engine.CatList}

const maxSizeSetting = "list-max-listpack-size"

// commands holds the settings that the handlers need.
type commands struct{ maxSize *config.Int }

// Limits returns an engine's present limits, for other families that build lists.
func Limits(e *engine.Engine) list.Limits {
	return list.Limits{MaxSize: int(e.Config.IntValue(maxSizeSetting))}
}

func (l *commands) of(cell *shard.Cell) list.List {
	return list.Of(cell, list.Limits{MaxSize: int(l.maxSize.Get())})
}

// Register adds the commands.
func Register(e *engine.Engine) {
	l := &commands{maxSize: e.Config.Int(config.Spec{
		Name: maxSizeSetting, Aliases: []string{"list-max-ziplist-size"}, Default: "-2",
		Help: "How large a list stays packed beside its key: a number of elements (within 8 KB), or -1 to -5 for 4, 8, 16, 32 or 64 KB.",
	}, math.MinInt32, math.MaxInt32)}

	const (
		grows    = engine.Write | engine.Grows
		pushes   = grows | engine.Fast
		pops     = engine.Write | engine.Fast | engine.Bulky
		moves    = grows | engine.Brief
		waits    = engine.Write | engine.Blocking
		taken    = engine.KeyRW | engine.KeyAccess | engine.KeyDelete
		inserted = engine.KeyRW | engine.KeyInsert
	)
	var (
		key          = engine.FirstKey
		target       = key.With(inserted)
		trimmed      = key.With(engine.KeyRW | engine.KeyDelete)
		sourceTarget = engine.TwoKeys.With(taken, inserted)
		awaited      = engine.Keys{First: 1, Last: -2, Step: 1}.With(taken)
	)
	e.Register(family,
		&engine.Command{Name: "llen", Arity: 2, Flags: engine.ReadOnly | engine.Fast, Keys: key.With(engine.KeyRO), Run: llen,
			Syntax: "key", Summary: "Counts the elements of a list."},
		&engine.Command{Name: "lindex", Arity: 3, Flags: engine.ReadOnly | engine.Brief, Keys: key, Run: lindex,
			Syntax: "key index", Summary: "Returns the element at an index."},
		&engine.Command{Name: "lrange", Arity: 4, Flags: engine.ReadOnly, Keys: key, Run: lrange,
			Syntax: "key start stop", Summary: "Returns the elements between two indexes."},
		&engine.Command{Name: "lpos", Arity: -3, Flags: engine.ReadOnly, Keys: key, Run: lpos,
			Syntax: "key element [RANK rank] [COUNT matches] [MAXLEN length]", Summary: "Finds where a value occurs in a list."},

		&engine.Command{Name: "lpush", Arity: -3, Flags: pushes, Keys: target, Event: "lpush", Run: l.push(list.Head, orCreate),
			Syntax: "key element [element ...]", Summary: "Adds elements at the head of a list."},
		&engine.Command{Name: "rpush", Arity: -3, Flags: pushes, Keys: target, Event: "rpush", Run: l.push(list.Tail, orCreate),
			Syntax: "key element [element ...]", Summary: "Adds elements at the tail of a list."},
		&engine.Command{Name: "lpushx", Arity: -3, Flags: pushes, Keys: target, Event: "lpush", Run: l.push(list.Head, ifExists),
			Syntax: "key element [element ...]", Summary: "Adds elements at the head of a list, if it exists."},
		&engine.Command{Name: "rpushx", Arity: -3, Flags: pushes, Keys: target, Event: "rpush", Run: l.push(list.Tail, ifExists),
			Syntax: "key element [element ...]", Summary: "Adds elements at the tail of a list, if it exists."},
		&engine.Command{Name: "linsert", Arity: 5, Flags: grows, Keys: target, Event: "linsert", Run: l.linsert,
			Syntax: "key <BEFORE | AFTER> pivot element", Summary: "Adds an element beside the first one that equals a pivot."},
		&engine.Command{Name: "lset", Arity: 4, Flags: grows, Keys: key, Event: "lset", Run: l.lset,
			Syntax: "key index element", Summary: "Replaces the element at an index."},
		&engine.Command{Name: "lrem", Arity: 4, Flags: engine.Write, Keys: trimmed, Event: "lrem", Run: l.lrem,
			Syntax: "key count element", Summary: "Removes occurrences of a value from a list."},
		&engine.Command{Name: "ltrim", Arity: 4, Flags: engine.Write, Keys: trimmed, Event: "ltrim", Run: l.ltrim,
			Syntax: "key start stop", Summary: "Keeps only the elements between two indexes."},

		&engine.Command{Name: "lpop", Arity: -2, Flags: pops, Keys: key.With(taken), Event: "lpop", Run: l.pop(list.Head),
			Syntax: "key [count]", Summary: "Takes elements from the head of a list."},
		&engine.Command{Name: "rpop", Arity: -2, Flags: pops, Keys: key.With(taken), Event: "rpop", Run: l.pop(list.Tail),
			Syntax: "key [count]", Summary: "Takes elements from the tail of a list."},
		&engine.Command{Name: "lmpop", Arity: -4, Flags: engine.Write, Keys: engine.Keys{Count: 1}.With(taken), Run: l.lmpop,
			Syntax: "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Takes elements from the first of several lists that has any."},
		&engine.Command{Name: "blpop", Arity: -3, Flags: waits, Keys: awaited, Run: l.blockingPop(list.Head),
			Syntax: "key [key ...] timeout", Summary: "Takes the head of the first of several lists that has one, or waits for one."},
		&engine.Command{Name: "brpop", Arity: -3, Flags: waits, Keys: awaited, Run: l.blockingPop(list.Tail),
			Syntax: "key [key ...] timeout", Summary: "Takes the tail of the first of several lists that has one, or waits for one."},
		&engine.Command{Name: "blmpop", Arity: -5, Flags: waits, Keys: engine.Keys{Count: 2}.With(taken), Run: l.blmpop,
			Syntax: "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Is LMPOP, but waits if all the lists are empty."},

		&engine.Command{Name: "lmove", Arity: 5, Flags: moves, Keys: sourceTarget, Run: l.lmove,
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT>", Summary: "Moves an element from an end of one list to an end of another."},
		&engine.Command{Name: "rpoplpush", Arity: 3, Flags: moves, Keys: sourceTarget, Run: l.lmove,
			Syntax: "source destination", Summary: "Moves the tail of one list to the head of another."},
		&engine.Command{Name: "blmove", Arity: 6, Flags: waits | grows, Keys: sourceTarget, Run: l.blmove,
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout", Summary: "Is LMOVE, but waits if the source is empty."},
		&engine.Command{Name: "brpoplpush", Arity: 4, Flags: waits | grows, Keys: sourceTarget, Run: l.blmove,
			Syntax: "source destination timeout", Summary: "Is RPOPLPUSH, but waits if the source is empty."},
	)
}
