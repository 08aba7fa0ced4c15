// Package hashes has the hash commands.
package hashes

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

var family = engine.Family{Name: "hash", ACL: engine.CatHash}

// settings bound a packed hash. The commands that write are its methods.
type settings struct{ entries, valueBytes *config.Int }

func (s *settings) limits() hash.Limits {
	return hash.Limits{Entries: int(s.entries.Get()), ValueBytes: int(s.valueBytes.Get())}
}

// Register adds the commands and their settings. What it returns gives the
// present limits to other commands that create hashes.
func Register(e *engine.Engine) func() hash.Limits {
	s := &settings{
		entries: e.Config.Int(config.Spec{Name: "hash-max-listpack-entries", Aliases: []string{"hash-max-ziplist-entries"}, Default: "512",
			Help: "The most fields that a hash has in its compact form."}, 0, math.MaxInt64),
		valueBytes: e.Config.Bytes(config.Spec{Name: "hash-max-listpack-value", Aliases: []string{"hash-max-ziplist-value"}, Default: "64",
			Help: "The longest field or value that a hash has in its compact form."}, 0, math.MaxInt64),
	}
	const (
		quick = engine.ReadOnly | engine.Fast
		write = engine.Write | engine.Grows | engine.Fast
	)
	var (
		key       = engine.FirstKey
		inspected = key.With(engine.KeyRO)
		updated   = key.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate)
	)
	e.Register(family,
		&engine.Command{Name: "hget", Arity: 3, Flags: quick | engine.Bulky, Keys: key, Run: hget,
			Syntax: "key field", Summary: "Returns the value of a field."},
		&engine.Command{Name: "hmget", Arity: -3, Flags: quick | engine.Bulky, Keys: key, Run: hmget,
			Syntax: "key field [field ...]", Summary: "Returns the values of several fields, with a null for each missing one."},
		&engine.Command{Name: "hexists", Arity: 3, Flags: quick, Keys: inspected, Run: hexists,
			Syntax: "key field", Summary: "Tells whether a hash has a field."},
		&engine.Command{Name: "hstrlen", Arity: 3, Flags: quick, Keys: inspected, Run: hstrlen,
			Syntax: "key field", Summary: "Returns the length of a field's value."},
		&engine.Command{Name: "hlen", Arity: 2, Flags: quick, Keys: inspected, Run: hlen,
			Syntax: "key", Summary: "Counts the fields of a hash."},
		&engine.Command{Name: "hgetall", Arity: 2, Flags: engine.ReadOnly, Keys: key, Run: hgetall,
			Syntax: "key", Summary: "Returns every field of a hash with its value."},
		&engine.Command{Name: "hkeys", Arity: 2, Flags: engine.ReadOnly, Keys: key, Run: listing(func(field, _ []byte) []byte { return field }),
			Syntax: "key", Summary: "Lists the fields of a hash."},
		&engine.Command{Name: "hvals", Arity: 2, Flags: engine.ReadOnly, Keys: key, Run: listing(func(_, value []byte) []byte { return value }),
			Syntax: "key", Summary: "Lists the values of a hash."},
		&engine.Command{Name: "hscan", Arity: -3, Flags: engine.ReadOnly, Keys: key, Run: hscan,
			Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a hash, a few fields at a time."},
		&engine.Command{Name: "hrandfield", Arity: -2, Flags: engine.ReadOnly, Keys: key, Run: hrandfield,
			Syntax: "key [count [WITHVALUES]]", Summary: "Picks fields at random; with a negative count they may repeat."},

		&engine.Command{Name: "hset", Arity: -4, Flags: write, Keys: key, Event: "hset", Run: s.hset,
			Syntax: "key field value [field value ...]", Summary: "Stores fields, and counts the new ones."},
		&engine.Command{Name: "hmset", Arity: -4, Flags: write, Keys: key, Event: "hset", Run: s.hmset,
			Syntax: "key field value [field value ...]", Summary: "The older form of HSET, which replies OK."},
		&engine.Command{Name: "hsetnx", Arity: 4, Flags: write, Keys: key.With(engine.KeyRW | engine.KeyInsert), Event: "hset", Run: s.hsetnx,
			Syntax: "key field value", Summary: "Stores a field if it is missing."},
		&engine.Command{Name: "hincrby", Arity: 4, Flags: write, Keys: updated, Event: "hincrby", Run: s.hincrby,
			Syntax: "key field increment", Summary: "Adds an integer to a field, which starts at 0."},
		&engine.Command{Name: "hincrbyfloat", Arity: 4, Flags: write, Keys: updated, Event: "hincrbyfloat", Run: s.hincrbyfloat,
			Syntax: "key field increment", Summary: "Adds a floating-point number to a field, which starts at 0."},
		&engine.Command{Name: "hdel", Arity: -3, Flags: engine.Write | engine.Fast, Keys: key.With(engine.KeyRW | engine.KeyDelete), Event: "hdel", Run: s.hdel,
			Syntax: "key field [field ...]", Summary: "Removes fields, and the key with the last of them."},
	)
	return s.limits
}

// read and edit open the command's key.
func read(c *engine.Call) (hash.Hash, error) {
	cell, err := c.Read(c.Args[1], shard.Hash)
	return hash.Of(cell, hash.Limits{}), err
}

func (s *settings) edit(c *engine.Call) (hash.Hash, error) {
	cell, err := c.Edit(c.Args[1], shard.Hash)
	return hash.Of(cell, s.limits()), err
}
