// Package streams has the stream commands.
//
// Their effects replay to the same entries, groups, counters and pending lists,
// here and on Redis; effects.go has the forms. Only a consumer's seen and active
// times and the count of duplicate messages are in no effect, since no command can set them.
package streams

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard/stream"
)

var family = command.Family{Name: "stream", ACL: command.CatStream}

// commands holds what the commands need besides their call.
type commands struct {
	nodeEntries, nodeBytes        *config.Int
	windowSeconds, windowMessages *config.Int
	scratch                       [shardset.Max]addEffect // by shard
}

// Register adds the commands and their settings.
func Register(table *command.Table) {
	x := &commands{
		nodeEntries: table.Config.Int(config.Spec{Name: "stream-node-max-entries", Default: "100",
			Help: "The most entries in one node of a stream, or 0 for no limit. Approximate trimming drops whole nodes."}, 0, math.MaxInt64),
		nodeBytes: table.Config.Bytes(config.Spec{Name: "stream-node-max-bytes", Default: "4096",
			Help: "The size at which a node of a stream is full, counted as Redis counts it, or 0 for no limit."}, 0, math.MaxInt64),
		windowSeconds: table.Config.Int(config.Spec{Name: windowSecondsSetting, Default: "100",
			Help: "The seconds for which a stream knows a message of XADD's IDMP as a duplicate, unless XCFGSET says otherwise."}, 1, stream.MaxWindow.Seconds),
		windowMessages: table.Config.Int(config.Spec{Name: windowMessagesSetting, Default: "100",
			Help: "The most such messages that a stream remembers of each producer, unless XCFGSET says otherwise."}, 1, stream.MaxWindow.Messages),
	}

	const (
		read       = command.ReadOnly
		write      = command.Write
		grows      = write | command.Grows
		trim       = "<MAXLEN | MINID> [= | ~] threshold [LIMIT count]"
		references = "[KEEPREF | DELREF | ACKED]"
		ids        = "IDS numids id [id ...]"
	)
	var (
		key     = command.FirstKey
		deletes = key.With(command.KeyRW | command.KeyDelete)
		listed  = command.Keys{Find: readKeys}.With(command.KeyRO | command.KeyAccess)
		second  = command.Keys{First: 2, Last: 2, Step: 1}
	)
	table.Register(family,
		&command.Row{Name: "xadd", Arity: -5, Flags: grows | command.Fast, Keys: key, Run: x.xadd,
			Tips:   command.Nondeterministic,
			Syntax: "key [NOMKSTREAM] " + references + " [IDMPAUTO producer | IDMP producer message] [" + trim + "] <* | id> field value [field value ...]", Summary: "Appends an entry to a stream."},
		&command.Row{Name: "xtrim", Arity: -4, Flags: write, Keys: deletes, Event: "xtrim", Run: x.xtrim,
			Tips:   command.Nondeterministic,
			Syntax: "key " + trim + " " + references, Summary: "Removes the oldest entries of a stream."},
		&command.Row{Name: "xdel", Arity: -3, Flags: write | command.Fast, Keys: deletes, Event: "xdel", Run: xdel,
			Syntax: "key id [id ...]", Summary: "Removes entries from a stream."},
		&command.Row{Name: "xdelex", Arity: -5, Flags: write | command.Fast, Keys: deletes, Run: xdelex,
			Syntax: "key " + references + " " + ids, Summary: "Removes entries, with a choice of what becomes of those that groups still need."},
		&command.Row{Name: "xcfgset", Arity: -2, Flags: write | command.Fast, Keys: key, Run: x.xcfgset,
			Syntax: "key [IDMP-DURATION seconds] [IDMP-MAXSIZE count]", Summary: "Sets how long, and how many, of each producer's messages a stream remembers."},
		&command.Row{Name: "xidmprecord", Arity: 5, Flags: grows | command.Fast, Keys: key, Run: x.xidmprecord,
			Syntax: "key producer message id", Summary: "Notes that a producer's message became an entry. The AOF and replication use it."},
		&command.Row{Name: "xsetid", Arity: -3, Flags: grows | command.Fast, Keys: key, Event: "xsetid", Run: xsetid,
			Syntax: "key last-id [ENTRIESADDED count] [MAXDELETEDID id]", Summary: "Sets what a stream remembers of its past entries."},

		&command.Row{Name: "xlen", Arity: 2, Flags: read | command.Fast, Keys: key.With(command.KeyRO), Run: xlen,
			Syntax: "key", Summary: "Returns the number of entries in a stream."},
		&command.Row{Name: "xrange", Arity: -4, Flags: read, Keys: key, Run: xrange,
			Syntax: "key start end [COUNT count]", Summary: "Returns the entries between two IDs, oldest first."},
		&command.Row{Name: "xrevrange", Arity: -4, Flags: read, Keys: key, Run: xrevrange,
			Syntax: "key end start [COUNT count]", Summary: "Returns the entries between two IDs, newest first."},
		&command.Row{Name: "xread", Arity: -4, Flags: read | command.Blocking, Keys: listed.Described(afterStreams(1)), Run: xread,
			Syntax: "[COUNT count] [BLOCK ms] STREAMS key [key ...] id [id ...]", Summary: "Returns the entries after an ID in each stream, or waits for one."},

		&command.Row{Name: "xreadgroup", Arity: -7, Flags: write | command.Blocking, Keys: listed.Described(afterStreams(4)), Run: xreadgroup,
			Syntax:  "GROUP group consumer [COUNT count] [BLOCK ms] [CLAIM min-idle-ms] [NOACK] STREAMS key [key ...] id [id ...]",
			Summary: "Gives a consumer entries that are new to its group, or its pending ones again."},
		&command.Row{Name: "xack", Arity: -4, Flags: write | command.Fast, Keys: key, Run: xack,
			Syntax: "key group id [id ...]", Summary: "Takes entries off a group's pending list."},
		&command.Row{Name: "xackdel", Arity: -6, Flags: write | command.Fast, Keys: key.With(command.KeyRW | command.KeyUpdate | command.KeyDelete), Run: xackdel,
			Syntax: "key group " + references + " " + ids, Summary: "Takes entries off a group's pending list, and removes them from the stream."},
		&command.Row{Name: "xnack", Arity: -7, Flags: write | command.Fast, Keys: key, Run: x.xnack,
			Syntax: "key group <SILENT | FAIL | FATAL> " + ids + " [RETRYCOUNT count] [FORCE]", Summary: "Gives pending entries back to the group, to be claimed at once."},
		&command.Row{Name: "xpending", Arity: -3, Flags: read, Keys: key, Run: xpending,
			Tips:   command.Nondeterministic,
			Syntax: "key group [[IDLE ms] start end count [consumer]]", Summary: "Sums up or lists a group's pending entries."},
		&command.Row{Name: "xclaim", Arity: -6, Flags: write | command.Fast | command.Bulky, Keys: key, Run: xclaim,
			Tips:    command.Nondeterministic,
			Syntax:  "key group consumer min-idle-ms id [id ...] [IDLE ms] [TIME unix-ms] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
			Summary: "Moves the named pending entries to a consumer."},
		&command.Row{Name: "xautoclaim", Arity: -6, Flags: write | command.Fast | command.Bulky, Keys: deletes, Run: xautoclaim,
			Tips:   command.Nondeterministic,
			Syntax: "key group consumer min-idle-ms start [COUNT count] [JUSTID]", Summary: "Finds idle pending entries and moves them to a consumer."},

		&command.Row{Name: "xgroup", Arity: -2, Summary: "Manages consumer groups.", Subcommands: []*command.Row{
			{Name: "create", Arity: -5, Flags: grows, Keys: second.With(command.KeyRW | command.KeyInsert), Event: "xgroup-create", Run: xgroupCreate,
				Syntax: "key group <id | $> [MKSTREAM] [ENTRIESREAD count]", Summary: "Adds a group that reads on from an ID."},
			{Name: "setid", Arity: -5, Flags: write, Keys: second, Event: "xgroup-setid", Run: xgroupSetID,
				Syntax: "key group <id | $> [ENTRIESREAD count]", Summary: "Makes a group read on from another ID."},
			{Name: "destroy", Arity: 4, Flags: write, Keys: second.With(deletes.Use...), Event: "xgroup-destroy", Run: xgroupDestroy,
				Syntax: "key group", Summary: "Deletes a group with its consumers and pending list."},
			{Name: "createconsumer", Arity: 5, Flags: grows, Keys: second.With(command.KeyRW | command.KeyInsert), Event: consumerCreated, Run: xgroupCreateConsumer,
				Syntax: "key group consumer", Summary: "Adds a consumer to a group."},
			{Name: "delconsumer", Arity: 5, Flags: write, Keys: second.With(deletes.Use...), Event: "xgroup-delconsumer", Run: xgroupDelConsumer,
				Syntax: "key group consumer", Summary: "Deletes a consumer, and forgets its pending entries."},
		}},
		&command.Row{Name: "xinfo", Arity: -2, Summary: "Describes streams and their groups.", Subcommands: []*command.Row{
			{Name: "stream", Arity: -3, Flags: read, Keys: second, Run: xinfoStream,
				Syntax: "key [FULL [COUNT count]]", Summary: "Describes a stream, with FULL down to its pending lists."},
			{Name: "groups", Arity: 3, Flags: read, Keys: second, Run: xinfoGroups,
				Syntax: "key", Summary: "Describes each group of a stream."},
			{Name: "consumers", Arity: 4, Flags: read, Keys: second, Run: xinfoConsumers,
				Tips:   command.Nondeterministic,
				Syntax: "key group", Summary: "Describes each consumer of a group."},
		}},
	)
}

// afterStreams describes the keys of XREAD and XREADGROUP, whose options begin at an argument.
func afterStreams(options int) command.KeySpec {
	return command.KeySpec{Use: command.KeyRO | command.KeyAccess, Keyword: "STREAMS", Index: options, Last: -1, Limit: 2}
}
