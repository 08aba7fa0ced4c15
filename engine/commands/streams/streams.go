// Package streams has the stream commands.
//
// Their effects replay to the same entries, groups, counters and pending lists,
// here and on Redis; effects.go has the forms. Only a consumer's seen and active
// times are not logged, since no command can set them.
package streams

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
)

var family = engine.Family{Name: "stream", ACL: engine.CatStream}

// commands holds what XADD and XTRIM need besides their call.
type commands struct {
	nodeEntries, nodeBytes *config.Int
	scratch                []addEffect // by shard
}

// Register adds the commands and their settings.
func Register(e *engine.Engine) {
	x := &commands{
		nodeEntries: e.Config.Int(config.Spec{Name: "stream-node-max-entries", Default: "100",
			Help: "The most entries in one node of a stream, or 0 for no limit. Approximate trimming drops whole nodes."}, 0, math.MaxInt64),
		nodeBytes: e.Config.Bytes(config.Spec{Name: "stream-node-max-bytes", Default: "4096",
			Help: "The size at which a node of a stream is full, counted as Redis counts it, or 0 for no limit."}, 0, math.MaxInt64),
	}
	e.OnStart(func() { x.scratch = make([]addEffect, e.Shards()) })

	const (
		read  = engine.ReadOnly
		write = engine.Write
		grows = write | engine.Grows
		trim  = "<MAXLEN | MINID> [= | ~] threshold [LIMIT count]"
	)
	var (
		key     = engine.FirstKey
		deletes = key.With(engine.KeyRW | engine.KeyDelete)
		listed  = engine.Keys{Find: readKeys}.With(engine.KeyRO | engine.KeyAccess)
		second  = engine.Keys{First: 2, Last: 2, Step: 1}
	)
	e.Register(family,
		&engine.Command{Name: "xadd", Arity: -5, Flags: grows | engine.Fast, Keys: key, Run: x.xadd,
			Syntax: "key [NOMKSTREAM] [" + trim + "] <* | id> field value [field value ...]", Summary: "Appends an entry to a stream."},
		&engine.Command{Name: "xtrim", Arity: -4, Flags: write, Keys: deletes, Event: "xtrim", Run: x.xtrim,
			Syntax: "key " + trim, Summary: "Removes the oldest entries of a stream."},
		&engine.Command{Name: "xdel", Arity: -3, Flags: write | engine.Fast, Keys: deletes, Event: "xdel", Run: xdel,
			Syntax: "key id [id ...]", Summary: "Removes entries from a stream."},
		&engine.Command{Name: "xsetid", Arity: -3, Flags: grows | engine.Fast, Keys: key, Event: "xsetid", Run: xsetid,
			Syntax: "key last-id [ENTRIESADDED count] [MAXDELETEDID id]", Summary: "Sets what a stream remembers of its past entries."},

		&engine.Command{Name: "xlen", Arity: 2, Flags: read | engine.Fast, Keys: key.With(engine.KeyRO), Run: xlen,
			Syntax: "key", Summary: "Returns the number of entries in a stream."},
		&engine.Command{Name: "xrange", Arity: -4, Flags: read, Keys: key, Run: xrange,
			Syntax: "key start end [COUNT count]", Summary: "Returns the entries between two IDs, oldest first."},
		&engine.Command{Name: "xrevrange", Arity: -4, Flags: read, Keys: key, Run: xrevrange,
			Syntax: "key end start [COUNT count]", Summary: "Returns the entries between two IDs, newest first."},
		&engine.Command{Name: "xread", Arity: -4, Flags: read | engine.Blocking, Keys: listed, Run: xread,
			Syntax: "[COUNT count] [BLOCK ms] STREAMS key [key ...] id [id ...]", Summary: "Returns the entries after an ID in each stream, or waits for one."},

		&engine.Command{Name: "xreadgroup", Arity: -7, Flags: write | engine.Blocking, Keys: listed, Run: xreadgroup,
			Syntax:  "GROUP group consumer [COUNT count] [BLOCK ms] [NOACK] STREAMS key [key ...] id [id ...]",
			Summary: "Gives a consumer entries that are new to its group, or its pending ones again."},
		&engine.Command{Name: "xack", Arity: -4, Flags: write | engine.Fast, Keys: key, Run: xack,
			Syntax: "key group id [id ...]", Summary: "Takes entries off a group's pending list."},
		&engine.Command{Name: "xpending", Arity: -3, Flags: read, Keys: key, Run: xpending,
			Syntax: "key group [[IDLE ms] start end count [consumer]]", Summary: "Sums up or lists a group's pending entries."},
		&engine.Command{Name: "xclaim", Arity: -6, Flags: write | engine.Fast | engine.Bulky, Keys: key, Run: xclaim,
			Syntax:  "key group consumer min-idle-ms id [id ...] [IDLE ms] [TIME unix-ms] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
			Summary: "Moves the named pending entries to a consumer."},
		&engine.Command{Name: "xautoclaim", Arity: -6, Flags: write | engine.Fast | engine.Bulky, Keys: deletes, Run: xautoclaim,
			Syntax: "key group consumer min-idle-ms start [COUNT count] [JUSTID]", Summary: "Finds idle pending entries and moves them to a consumer."},

		&engine.Command{Name: "xgroup", Arity: -2, Summary: "Manages consumer groups.", Subcommands: []*engine.Command{
			{Name: "create", Arity: -5, Flags: grows, Keys: second.With(engine.KeyRW | engine.KeyInsert), Event: "xgroup-create", Run: xgroupCreate,
				Syntax: "key group <id | $> [MKSTREAM] [ENTRIESREAD count]", Summary: "Adds a group that reads on from an ID."},
			{Name: "setid", Arity: -5, Flags: write, Keys: second, Event: "xgroup-setid", Run: xgroupSetID,
				Syntax: "key group <id | $> [ENTRIESREAD count]", Summary: "Makes a group read on from another ID."},
			{Name: "destroy", Arity: 4, Flags: write, Keys: second.With(deletes.Use...), Event: "xgroup-destroy", Run: xgroupDestroy,
				Syntax: "key group", Summary: "Deletes a group with its consumers and pending list."},
			{Name: "createconsumer", Arity: 5, Flags: grows, Keys: second.With(engine.KeyRW | engine.KeyInsert), Event: consumerCreated, Run: xgroupCreateConsumer,
				Syntax: "key group consumer", Summary: "Adds a consumer to a group."},
			{Name: "delconsumer", Arity: 5, Flags: write, Keys: second.With(deletes.Use...), Event: "xgroup-delconsumer", Run: xgroupDelConsumer,
				Syntax: "key group consumer", Summary: "Deletes a consumer, and forgets its pending entries."},
		}},
		&engine.Command{Name: "xinfo", Arity: -2, Summary: "Describes streams and their groups.", Subcommands: []*engine.Command{
			{Name: "stream", Arity: -3, Flags: read, Keys: second, Run: xinfoStream,
				Syntax: "key [FULL [COUNT count]]", Summary: "Describes a stream, with FULL down to its pending lists."},
			{Name: "groups", Arity: 3, Flags: read, Keys: second, Run: xinfoGroups,
				Syntax: "key", Summary: "Describes each group of a stream."},
			{Name: "consumers", Arity: 4, Flags: read, Keys: second, Run: xinfoConsumers,
				Syntax: "key group", Summary: "Describes each consumer of a group."},
		}},
	)
}
