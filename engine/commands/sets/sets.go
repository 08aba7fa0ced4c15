// Package sets has the set commands.
package sets

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

var family = engine.Family{Name: "set", ACL: engine.CatSet}

// settings bound a packed set. The commands that add members to a set are its methods.
type settings struct{ integers, entries, valueBytes *config.Int }

func (s *settings) limits() set.Limits {
	return set.Limits{Integers: int(s.integers.Get()), Entries: int(s.entries.Get()), ValueBytes: int(s.valueBytes.Get())}
}

// Register adds the commands and their settings. What it returns gives the
// present limits to other commands that create sets.
func Register(e *engine.Engine) func() set.Limits {
	s := &settings{
		integers: e.Config.Int(config.Spec{Name: "set-max-intset-entries", Default: "512",
			Help: "The most members that a set of integers has as a sorted array."}, 0, math.MaxInt64),
		entries: e.Config.Int(config.Spec{Name: "set-max-listpack-entries", Default: "128",
			Help: "The most members that any other set has in its compact form."}, 0, math.MaxInt64),
		valueBytes: e.Config.Int(config.Spec{Name: "set-max-listpack-value", Default: "64",
			Help: "The longest member that a set has in its compact form."}, 0, math.MaxInt64),
	}
	const (
		quick  = engine.ReadOnly | engine.Fast
		write  = engine.Write | engine.Fast
		store  = engine.Write | engine.Grows
		source = engine.KeyRO | engine.KeyAccess
		taken  = engine.KeyRW | engine.KeyAccess | engine.KeyDelete
		joined = engine.KeyRW | engine.KeyInsert
	)
	var (
		key    = engine.FirstKey
		stored = engine.AllKeys.With(engine.KeyOW|engine.KeyUpdate, source)
	)
	e.Register(family,
		&engine.Command{Name: "sadd", Arity: -3, Flags: write | engine.Grows, Keys: key.With(joined), Event: "sadd", Run: s.sadd,
			Syntax: "key member [member ...]", Summary: "Adds members to a set, and counts the new ones."},
		&engine.Command{Name: "srem", Arity: -3, Flags: write, Keys: key.With(engine.KeyRW | engine.KeyDelete), Event: "srem", Run: srem,
			Syntax: "key member [member ...]", Summary: "Removes members, and the key with the last of them."},
		&engine.Command{Name: "smove", Arity: 4, Flags: write, Keys: engine.TwoKeys.With(taken, joined), Event: "sadd", Run: s.smove,
			Syntax: "source destination member", Summary: "Takes a member out of one set and puts it in another."},
		&engine.Command{Name: "scard", Arity: 2, Flags: quick, Keys: key.With(engine.KeyRO), Run: scard,
			Syntax: "key", Summary: "Counts the members of a set."},
		&engine.Command{Name: "sismember", Arity: 3, Flags: quick, Keys: key.With(engine.KeyRO), Run: sismember,
			Syntax: "key member", Summary: "Tells whether a set has a member."},
		&engine.Command{Name: "smismember", Arity: -3, Flags: quick, Keys: key, Run: smismember,
			Syntax: "key member [member ...]", Summary: "Tells, for each of several members, whether a set has it."},
		&engine.Command{Name: "smembers", Arity: 2, Flags: engine.ReadOnly, Keys: key, Run: smembers,
			Syntax: "key", Summary: "Lists the members of a set."},
		&engine.Command{Name: "sscan", Arity: -3, Flags: engine.ReadOnly, Keys: key, Run: sscan,
			Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a set, a few members at a time."},

		&engine.Command{Name: "spop", Arity: -2, Flags: write | engine.Bulky, Keys: key.With(taken), Event: "spop", Run: spop,
			Syntax: "key [count]", Summary: "Removes members chosen at random, and returns them."},
		&engine.Command{Name: "srandmember", Arity: -2, Flags: engine.ReadOnly, Keys: key, Run: srandmember,
			Syntax: "key [count]", Summary: "Picks members at random; with a negative count they may repeat."},

		&engine.Command{Name: "sinter", Arity: -2, Flags: engine.ReadOnly, Keys: engine.AllKeys, Run: sinter,
			Syntax: "key [key ...]", Summary: "Lists the members that all the sets have."},
		&engine.Command{Name: "sintercard", Arity: -3, Flags: engine.ReadOnly, Keys: engine.Keys{Count: 1}, Run: sintercard,
			Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Counts the members that all the sets have."},
		&engine.Command{Name: "sunion", Arity: -2, Flags: engine.ReadOnly, Keys: engine.AllKeys, Run: s.listing(set.Set.AddUnion),
			Syntax: "key [key ...]", Summary: "Lists the members that any of the sets has."},
		&engine.Command{Name: "sdiff", Arity: -2, Flags: engine.ReadOnly, Keys: engine.AllKeys, Run: s.listing(set.Set.AddDifference),
			Syntax: "key [key ...]", Summary: "Lists the members that only the first set has."},
		&engine.Command{Name: "sinterstore", Arity: -3, Flags: store | engine.Expands, Keys: engine.AllKeys.With(engine.KeyRW|engine.KeyUpdate, source), Event: "sinterstore", Run: s.storing(set.Set.AddIntersection),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SINTER."},
		&engine.Command{Name: "sunionstore", Arity: -3, Flags: store | engine.Expands, Keys: stored, Event: "sunionstore", Run: s.storing(set.Set.AddUnion),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SUNION."},
		&engine.Command{Name: "sdiffstore", Arity: -3, Flags: store | engine.Expands, Keys: stored, Event: "sdiffstore", Run: s.storing(set.Set.AddDifference),
			Syntax: "destination key [key ...]", Summary: "Replaces a key with the result of SDIFF."},
	)
	return s.limits
}

func read(c *engine.Call, key []byte) (set.Set, error) {
	cell, err := c.Read(key, shard.Set)
	return set.Of(cell, set.Limits{}), err
}

// shrink opens the command's key for removing members, which needs no limits.
func shrink(c *engine.Call) (*shard.Cell, set.Set, error) {
	cell, err := c.Edit(c.Args[1], shard.Set)
	return cell, set.Of(cell, set.Limits{}), err
}

// drop deletes a set that an event has left without members, and announces both.
func drop(c *engine.Call, cell *shard.Cell, event string) {
	cell.Delete()
	c.Notify(cell, engine.EventSet, event)
	c.Notify(cell, engine.EventGeneric, "del")
}

func replyMembers(c *engine.Call, members set.Set) error {
	c.Reply.Set(members.Len())
	for member := range members.All() {
		c.Reply.Bulk(member)
	}
	return nil
}
