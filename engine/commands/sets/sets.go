// Package sets has the set commands.
package sets

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

var family = command.Family{Name: "set", ACL: command.CatSet}

// settings bound a packed set. The commands that add members to a set are its methods.
type settings struct{ integers, entries, valueBytes *config.Int }

func (s *settings) limits() set.Limits {
	return set.Limits{Integers: int(s.integers.Get()), Entries: int(s.entries.Get()), ValueBytes: int(s.valueBytes.Get())}
}

// Register adds the commands and their settings.
func Register(table *command.Table) {
	s := &settings{
		integers: table.Config.Int(config.Spec{Name: integersSetting, Default: "512",
			Help: "The most members that a set of integers has and stays an intset, which is sorted."}, 0, math.MaxInt64),
		entries: table.Config.Int(config.Spec{Name: entriesSetting, Default: "128",
			Help: "The most members that any other set has and stays a listpack, which keeps their order."}, 0, math.MaxInt64),
		valueBytes: table.Config.Int(config.Spec{Name: valueSetting, Default: "64",
			Help: "The longest member that a set has and stays a listpack."}, 0, math.MaxInt64),
	}
	const (
		quick  = command.ReadOnly | command.Fast
		write  = command.Write | command.Fast
		store  = command.Write | command.Grows
		source = command.KeyRO | command.KeyAccess
		taken  = command.KeyRW | command.KeyAccess | command.KeyDelete
		joined = command.KeyRW | command.KeyInsert
	)
	var (
		key    = command.FirstKey
		stored = command.AllKeys.With(command.KeyOW|command.KeyUpdate, source)
	)
	table.Register(family,
		&command.Row{Name: "sadd", Arity: -3, Flags: write | command.Grows, Keys: key.With(joined), Event: "sadd", Run: s.sadd,
			Syntax: "key member [member ...]", Summary: "Adds members to a set, and counts the new ones."},
		&command.Row{Name: "srem", Arity: -3, Flags: write, Keys: key.With(command.KeyRW | command.KeyDelete), Event: "srem", Run: srem,
			Syntax: "key member [member ...]", Summary: "Removes members, and the key with the last of them."},
		&command.Row{Name: "smove", Arity: 4, Flags: write, Keys: command.TwoKeys.With(taken, joined), Event: "sadd", Run: s.smove,
			Syntax: "source destination member", Summary: "Takes a member out of one set and puts it in another."},
		&command.Row{Name: "scard", Arity: 2, Flags: quick, Keys: key.With(command.KeyRO), Run: scard,
			Syntax: "key", Summary: "Counts the members of a set."},
		&command.Row{Name: "sismember", Arity: 3, Flags: quick, Keys: key.With(command.KeyRO), Run: sismember,
			Syntax: "key member", Summary: "Tells whether a set has a member."},
		&command.Row{Name: "smismember", Arity: -3, Flags: quick, Keys: key, Run: smismember,
			Syntax: "key member [member ...]", Summary: "Tells, for each of several members, whether a set has it."},
		&command.Row{Name: "smembers", Arity: 2, Flags: command.ReadOnly, Keys: key, Run: smembers,
			Tips:   command.Unordered,
			Syntax: "key", Summary: "Lists the members of a set."},
		&command.Row{Name: "sscan", Arity: -3, Flags: command.ReadOnly, Keys: key, Run: sscan,
			Tips:   command.Nondeterministic,
			Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a set, a few members at a time."},

		&command.Row{Name: "spop", Arity: -2, Flags: write | command.Bulky, Keys: key.With(taken), Event: "spop", Run: spop,
			Tips:   command.Nondeterministic,
			Syntax: "key [count]", Summary: "Removes members chosen at random, and returns them."},
		&command.Row{Name: "srandmember", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: srandmember,
			Tips:   command.Nondeterministic,
			Syntax: "key [count]", Summary: "Picks members at random; with a negative count they may repeat."},

		&command.Row{Name: "sinter", Arity: -2, Flags: command.ReadOnly, Keys: command.AllKeys, Run: sinter,
			Tips:   command.Unordered,
			Syntax: "key [key ...]", Summary: "Lists the members that all the sets have."},
		&command.Row{Name: "sintercard", Arity: -3, Flags: command.ReadOnly, Keys: command.Keys{Count: 1}, Run: sintercard,
			Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Counts the members that all the sets have."},
		&command.Row{Name: "sunion", Arity: -2, Flags: command.ReadOnly, Keys: command.AllKeys, Run: s.listing(set.Set.AddUnion),
			Tips:   command.Unordered,
			Syntax: "key [key ...]", Summary: "Lists the members that any of the sets has."},
		&command.Row{Name: "sdiff", Arity: -2, Flags: command.ReadOnly, Keys: command.AllKeys, Run: s.listing(set.Set.AddDifference),
			Tips:   command.Unordered,
			Syntax: "key [key ...]", Summary: "Lists the members that only the first set has."},
		&command.Row{Name: "sinterstore", Arity: -3, Flags: store | command.Expands, Keys: stored, Event: "sinterstore", Run: s.storing(set.Set.AddIntersection),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SINTER."},
		&command.Row{Name: "sunionstore", Arity: -3, Flags: store | command.Expands, Keys: stored, Event: "sunionstore", Run: s.storing(set.Set.AddUnion),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SUNION."},
		&command.Row{Name: "sdiffstore", Arity: -3, Flags: store | command.Expands, Keys: stored, Event: "sdiffstore", Run: s.storing(set.Set.AddDifference),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SDIFF."},
	)
	table.Register(family, memberDeadlines.Rows()...)
}

func read(c *command.Call, key []byte) (set.Set, error) {
	cell, err := c.Read(key, shard.Set)
	return set.Of(cell, set.Limits{}), err
}

// lookup opens the command's key to ask for members by name.
func lookup(c *command.Call) (set.Set, error) {
	cell, err := c.Lookup(c.Args[1], shard.Set)
	return set.Of(cell, set.Limits{}), err
}

// shrink opens the command's key for removing members, which needs no limits.
func shrink(c *command.Call) (*shard.Cell, set.Set, error) {
	cell, err := c.Edit(c.Args[1], shard.Set)
	return cell, set.Of(cell, set.Limits{}), err
}

// drop deletes a set that an event has left without members, and announces both.
func drop(c *command.Call, cell *shard.Cell, event string) {
	cell.Delete()
	c.Notify(cell, command.EventSet, event)
	c.Notify(cell, command.EventGeneric, "del")
}

func replyMembers(c *command.Call, members set.Set) error {
	c.Reply.Set(members.Len())
	for member := range members.All() {
		c.Reply.Bulk(member)
	}
	return nil
}
