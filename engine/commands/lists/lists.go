// Package lists has the list commands.
package lists

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

var family = command.Family{Name: "list", ACL: command.CatList}

const maxSizeSetting = "list-max-listpack-size"

// commands holds the settings that the handlers need.
type commands struct{ maxSize *config.Int }

// Limits returns an engine's present limits, for other families that build lists.
func Limits(settings *config.Table) list.Limits {
	return list.Limits{MaxSize: int(settings.IntValue(maxSizeSetting))}
}

func (l *commands) of(cell *shard.Cell) list.List {
	return list.Of(cell, list.Limits{MaxSize: int(l.maxSize.Get())})
}

// Register adds the commands.
func Register(table *command.Table) {
	l := &commands{maxSize: table.Config.Int(config.Spec{
		Name: maxSizeSetting, Aliases: []string{"list-max-ziplist-size"}, Default: "-2",
		Help: "Up to what size OBJECT ENCODING calls a list a listpack: a number of elements (within 8 KB), or -1 to -5 for 4, 8, 16, 32 or 64 KB.",
	}, math.MinInt32, math.MaxInt32)}

	const (
		grows    = command.Write | command.Grows
		pushes   = grows | command.Fast
		pops     = command.Write | command.Fast | command.Bulky
		moves    = grows | command.Brief
		waits    = command.Write | command.Blocking
		taken    = command.KeyRW | command.KeyAccess | command.KeyDelete
		inserted = command.KeyRW | command.KeyInsert
	)
	var (
		key          = command.FirstKey
		target       = key.With(inserted)
		trimmed      = key.With(command.KeyRW | command.KeyDelete)
		sourceTarget = command.TwoKeys.With(taken, inserted)
		awaited      = command.Keys{First: 1, Last: -2, Step: 1}.With(taken)
	)
	table.Register(family,
		&command.Row{Name: "llen", Arity: 2, Flags: command.ReadOnly | command.Fast, Keys: key.With(command.KeyRO), Run: llen,
			Syntax: "key", Summary: "Counts the elements of a list."},
		&command.Row{Name: "lindex", Arity: 3, Flags: command.ReadOnly | command.Brief, Keys: key, Run: lindex,
			Syntax: "key index", Summary: "Returns the element at an index."},
		&command.Row{Name: "lrange", Arity: 4, Flags: command.ReadOnly, Keys: key, Run: lrange,
			Syntax: "key start stop", Summary: "Returns the elements between two indexes."},
		&command.Row{Name: "lpos", Arity: -3, Flags: command.ReadOnly, Keys: key, Run: lpos,
			Syntax: "key element [RANK rank] [COUNT matches] [MAXLEN length]", Summary: "Finds where a value occurs in a list."},

		&command.Row{Name: "lpush", Arity: -3, Flags: pushes, Keys: target, Event: "lpush", Run: l.push(list.Head, orCreate),
			Syntax: "key element [element ...]", Summary: "Adds elements at the head of a list."},
		&command.Row{Name: "rpush", Arity: -3, Flags: pushes, Keys: target, Event: "rpush", Run: l.push(list.Tail, orCreate),
			Syntax: "key element [element ...]", Summary: "Adds elements at the tail of a list."},
		&command.Row{Name: "lpushx", Arity: -3, Flags: pushes, Keys: target, Event: "lpush", Run: l.push(list.Head, ifExists),
			Syntax: "key element [element ...]", Summary: "Adds elements at the head of a list, if it exists."},
		&command.Row{Name: "rpushx", Arity: -3, Flags: pushes, Keys: target, Event: "rpush", Run: l.push(list.Tail, ifExists),
			Syntax: "key element [element ...]", Summary: "Adds elements at the tail of a list, if it exists."},
		&command.Row{Name: "linsert", Arity: 5, Flags: grows, Keys: target, Event: "linsert", Run: l.linsert,
			Syntax: "key <BEFORE | AFTER> pivot element", Summary: "Adds an element beside the first one that equals a pivot."},
		&command.Row{Name: "lset", Arity: 4, Flags: grows, Keys: key, Event: "lset", Run: l.lset,
			Syntax: "key index element", Summary: "Replaces the element at an index."},
		&command.Row{Name: "lrem", Arity: 4, Flags: command.Write, Keys: trimmed, Event: "lrem", Run: l.lrem,
			Syntax: "key count element", Summary: "Removes occurrences of a value from a list."},
		&command.Row{Name: "ltrim", Arity: 4, Flags: command.Write, Keys: trimmed, Event: "ltrim", Run: l.ltrim,
			Syntax: "key start stop", Summary: "Keeps only the elements between two indexes."},

		&command.Row{Name: "lpop", Arity: -2, Flags: pops, Keys: key.With(taken), Event: "lpop", Run: l.pop(list.Head),
			Syntax: "key [count]", Summary: "Takes elements from the head of a list."},
		&command.Row{Name: "rpop", Arity: -2, Flags: pops, Keys: key.With(taken), Event: "rpop", Run: l.pop(list.Tail),
			Syntax: "key [count]", Summary: "Takes elements from the tail of a list."},
		&command.Row{Name: "lmpop", Arity: -4, Flags: command.Write, Keys: command.Keys{Count: 1}.With(taken), Run: l.lmpop,
			Syntax: "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Takes elements from the first of several lists that has any."},
		&command.Row{Name: "blpop", Arity: -3, Flags: waits, Keys: awaited, Run: l.blockingPop(list.Head),
			Syntax: "key [key ...] timeout", Summary: "Takes the head of the first of several lists that has one, or waits for one."},
		&command.Row{Name: "brpop", Arity: -3, Flags: waits, Keys: awaited, Run: l.blockingPop(list.Tail),
			Syntax: "key [key ...] timeout", Summary: "Takes the tail of the first of several lists that has one, or waits for one."},
		&command.Row{Name: "blmpop", Arity: -5, Flags: waits, Keys: command.Keys{Count: 2}.With(taken), Run: l.blmpop,
			Syntax: "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Is LMPOP, but waits if all the lists are empty."},

		&command.Row{Name: "lmove", Arity: 5, Flags: moves, Keys: sourceTarget, Run: l.lmove,
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT>", Summary: "Moves an element from an end of one list to an end of another."},
		&command.Row{Name: "rpoplpush", Arity: 3, Flags: moves, Keys: sourceTarget, Run: l.lmove,
			Syntax: "source destination", Summary: "Moves the tail of one list to the head of another."},
		&command.Row{Name: "blmove", Arity: 6, Flags: waits | grows, Keys: sourceTarget, Run: l.blmove,
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout", Summary: "Is LMOVE, but waits if the source is empty."},
		&command.Row{Name: "brpoplpush", Arity: 4, Flags: waits | grows, Keys: sourceTarget, Run: l.blmove,
			Syntax: "source destination timeout", Summary: "Is RPOPLPUSH, but waits if the source is empty."},
	)
}
