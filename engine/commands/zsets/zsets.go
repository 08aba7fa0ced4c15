// Package zsets has the commands on sorted sets.
package zsets

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

// family holds the settings, for the commands that can make a set grow.
type family struct{ maxEntries, maxValue *config.Int }

const (
	maxEntriesSetting = "zset-max-listpack-entries"
	maxValueSetting   = "zset-max-listpack-value"
)

// Limits returns an engine's present limits, for other families that build sorted sets.
func Limits(settings *config.Table) zset.Limits {
	return zset.Limits{Entries: int(settings.IntValue(maxEntriesSetting)), MemberBytes: int(settings.IntValue(maxValueSetting))}
}

// Register adds the commands and their settings to an engine.
func Register(table *command.Table) {
	f := &family{
		maxEntries: table.Config.Int(config.Spec{
			Name: maxEntriesSetting, Aliases: []string{"zset-max-ziplist-entries"}, Default: "128",
			Help: "The most members of a sorted set that OBJECT ENCODING calls a listpack. It does not change how the set is kept.",
		}, 0, math.MaxInt64),
		maxValue: table.Config.Bytes(config.Spec{
			Name: maxValueSetting, Aliases: []string{"zset-max-ziplist-value"}, Default: "64",
			Help: "The longest member of a sorted set that OBJECT ENCODING calls a listpack. It does not change how the set is kept.",
		}, 0, math.MaxInt64),
	}
	group := command.Family{Name: "sorted-set", ACL: command.CatSortedSet}
	for _, commands := range [][]*command.Row{
		f.addCommands(), memberCommands(), f.rangeCommands(), spanCommands(), popCommands(), f.algebraCommands(), memberDeadlines.Rows(),
	} {
		table.Register(group, commands...)
	}
}

func (f *family) limits() zset.Limits {
	return zset.Limits{Entries: int(f.maxEntries.Get()), MemberBytes: int(f.maxValue.Get())}
}

// These say what the commands do to their keys.
const (
	reads      = command.KeyRO | command.KeyAccess
	updates    = command.KeyRW | command.KeyUpdate
	removes    = command.KeyRW | command.KeyDelete
	pops       = removes | command.KeyAccess
	overwrites = command.KeyOW | command.KeyUpdate
)

// read opens the sorted set that argument i names.
func read(c *command.Call, i int) (zset.ZSet, error) {
	cell, err := c.Read(c.Args[i], shard.ZSet)
	return zset.Of(cell, zset.Limits{}), err
}

// lookup opens the command's key to ask for scores by name.
func lookup(c *command.Call) (zset.ZSet, error) {
	cell, err := c.Lookup(c.Args[1], shard.ZSet)
	return zset.Of(cell, zset.Limits{}), err
}

// editToShrink opens a sorted set for a command that only removes members.
func editToShrink(c *command.Call, key []byte) (zset.ZSet, error) {
	cell, err := c.Edit(key, shard.ZSet)
	return zset.Of(cell, zset.Limits{}), err
}

// store replaces the key in argument 1 with a result, and replies with its size.
func (f *family) store(c *command.Call, result *Result) error {
	size := result.Len()
	Store(c, c.Args[1], result, f.limits())
	return c.Reply.Count(size)
}
