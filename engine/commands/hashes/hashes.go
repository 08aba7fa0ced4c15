// Package hashes has the hash commands.
package hashes

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

var family = command.Family{Name: "hash", ACL: command.CatHash}

// settings bound a packed hash. The commands that write are its methods.
type settings struct{ entries, valueBytes *config.Int }

func (s *settings) limits() hash.Limits {
	return hash.Limits{Entries: int(s.entries.Get()), ValueBytes: int(s.valueBytes.Get())}
}

// Register adds the commands and their settings.
func Register(table *command.Table) {
	s := &settings{
		entries: table.Config.Int(config.Spec{Name: entriesSetting, Aliases: []string{"hash-max-ziplist-entries"}, Default: "512",
			Help: "The most fields that a hash has and stays a listpack, which keeps their order."}, 0, math.MaxInt64),
		valueBytes: table.Config.Bytes(config.Spec{Name: valueSetting, Aliases: []string{"hash-max-ziplist-value"}, Default: "64",
			Help: "The longest field or value that a hash has and stays a listpack."}, 0, math.MaxInt64),
	}
	const (
		quick = command.ReadOnly | command.Fast
		write = command.Write | command.Grows | command.Fast

		expiry = "EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds"
	)
	var (
		key       = command.FirstKey
		inspected = key.With(command.KeyRO)
		updated   = key.With(command.KeyRW | command.KeyAccess | command.KeyUpdate)
	)
	table.Register(family,
		&command.Row{Name: "hget", Arity: 3, Flags: quick | command.Bulky, Keys: key, Run: hget,
			Syntax: "key field", Summary: "Returns the value of a field."},
		&command.Row{Name: "hmget", Arity: -3, Flags: quick | command.Bulky, Keys: key, Run: hmget,
			Syntax: "key field [field ...]", Summary: "Returns the values of several fields, with a null for each missing one."},
		&command.Row{Name: "hexists", Arity: 3, Flags: quick, Keys: inspected, Run: hexists,
			Syntax: "key field", Summary: "Tells whether a hash has a field."},
		&command.Row{Name: "hstrlen", Arity: 3, Flags: quick, Keys: inspected, Run: hstrlen,
			Syntax: "key field", Summary: "Returns the length of a field's value."},
		&command.Row{Name: "hlen", Arity: 2, Flags: quick, Keys: inspected, Run: hlen,
			Syntax: "key", Summary: "Counts the fields of a hash."},
		&command.Row{Name: "hgetall", Arity: 2, Flags: command.ReadOnly, Keys: key, Run: hgetall,
			Tips:   command.Unordered,
			Syntax: "key", Summary: "Returns every field of a hash with its value."},
		&command.Row{Name: "hkeys", Arity: 2, Flags: command.ReadOnly, Keys: key, Run: listing(func(field, _ []byte) []byte { return field }),
			Tips:   command.Unordered,
			Syntax: "key", Summary: "Lists the fields of a hash."},
		&command.Row{Name: "hvals", Arity: 2, Flags: command.ReadOnly, Keys: key, Run: listing(func(_, value []byte) []byte { return value }),
			Tips:   command.Unordered,
			Syntax: "key", Summary: "Lists the values of a hash."},
		&command.Row{Name: "hscan", Arity: -3, Flags: command.ReadOnly, Keys: key, Run: hscan,
			Tips:   command.Nondeterministic,
			Syntax: "key cursor [MATCH pattern] [COUNT count] [NOVALUES]", Summary: "Walks a hash, a few fields at a time."},
		&command.Row{Name: "hrandfield", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: hrandfield,
			Tips:   command.Nondeterministic,
			Syntax: "key [count [WITHVALUES]]", Summary: "Picks fields at random; with a negative count they may repeat."},

		&command.Row{Name: "hset", Arity: -4, Flags: write, Keys: key, Event: "hset", Run: s.hset,
			Syntax: "key field value [field value ...]", Summary: "Stores fields, and counts the new ones."},
		&command.Row{Name: "hmset", Arity: -4, Flags: write, Keys: key, Event: "hset", Run: s.hmset,
			Syntax: "key field value [field value ...]", Summary: "The older form of HSET, which replies OK."},
		&command.Row{Name: "hsetnx", Arity: 4, Flags: write, Keys: key.With(command.KeyRW | command.KeyInsert), Event: "hset", Run: s.hsetnx,
			Syntax: "key field value", Summary: "Stores a field if it is missing."},
		&command.Row{Name: "hincrby", Arity: 4, Flags: write, Keys: updated, Event: "hincrby", Run: s.hincrby,
			Syntax: "key field increment", Summary: "Adds an integer to a field, which starts at 0."},
		&command.Row{Name: "hincrbyfloat", Arity: 4, Flags: write, Keys: updated, Event: "hincrbyfloat", Run: s.hincrbyfloat,
			Syntax: "key field increment", Summary: "Adds a floating-point number to a field, which starts at 0."},
		&command.Row{Name: "hdel", Arity: -3, Flags: command.Write | command.Fast, Keys: key.With(command.KeyRW | command.KeyDelete), Event: "hdel", Run: s.hdel,
			Syntax: "key field [field ...]", Summary: "Removes fields, and the key with the last of them."},
		&command.Row{Name: "hgetdel", Arity: -5, Flags: command.Write | command.Fast | command.Bulky, Event: "hdel", Run: hgetdel,
			Keys:   key.With(command.KeyRW | command.KeyAccess | command.KeyDelete),
			Syntax: "key FIELDS numfields field [field ...]", Summary: "Returns the values of fields, and removes them."},
		&command.Row{Name: "hgetex", Arity: -5, Flags: command.Write | command.Fast | command.Bulky, Keys: updated, Run: hgetex,
			Syntax:  "key [" + expiry + "|PERSIST] FIELDS numfields field [field ...]",
			Summary: "Returns the values of fields, and sets or clears their expiry."},
		&command.Row{Name: "hsetex", Arity: -6, Flags: write, Keys: key, Run: s.hsetex,
			Syntax:  "key [NX|XX] [FNX|FXX] [" + expiry + "|KEEPTTL] FIELDS numfields field value [field value ...]",
			Summary: "Stores fields with an expiry, all of them or none."},
	)
	table.Register(family, fieldDeadlines.Rows()...)
}

// read, lookup and edit open the command's key.
func read(c *command.Call) (hash.Hash, error) {
	cell, err := c.Read(c.Args[1], shard.Hash)
	return hash.Of(cell, hash.Limits{}), err
}

func lookup(c *command.Call) (hash.Hash, error) {
	cell, err := c.Lookup(c.Args[1], shard.Hash)
	return hash.Of(cell, hash.Limits{}), err
}

func (s *settings) edit(c *command.Call) (hash.Hash, error) {
	cell, err := c.Edit(c.Args[1], shard.Hash)
	return hash.Of(cell, s.limits()), err
}
