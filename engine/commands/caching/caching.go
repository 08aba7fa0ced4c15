// Package caching has the commands that a cache needs and Redis lacks: leases, rate
// limits and hot keys. Their effects are plain SET and DEL, which Redis can replay.
package caching

import (
	"math"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/str"
)

const defaultHotKeys = 10

// Register adds the commands.
func Register(e *engine.Engine) {
	l := newLeases(e)
	const write = command.Write | command.Grows | command.Fast
	// A lease keeps others from loading a key, so taking one needs the right to write it.
	updated := command.FirstKey.With(command.KeyRW | command.KeyAccess | command.KeyUpdate)
	e.Commands.Register(command.Family{Name: "cache", ACL: command.CatString},
		&command.Row{Name: "cache.get", Arity: -3, Flags: getFlags | command.Blocking, Keys: updated, Refine: getTraits, Run: engine.Handle(l.get),
			Syntax:  "key lease-ms [REFRESH ms] [WAIT ms]",
			Summary: "Returns a string, and to one caller a token to load it if it is missing or about to expire."},
		&command.Row{Name: "cache.set", Arity: -4, Flags: write, Keys: command.FirstKey.With(command.KeyOW | command.KeyUpdate), Run: engine.Handle(l.set),
			Syntax: "key token value [PX ms]", Summary: "Stores a string if the token's lease still holds."},
		&command.Row{Name: "cl.throttle", Arity: -5, Flags: write, Keys: updated, Run: throttle,
			Syntax: "key max-burst count period [quantity]", Summary: "Counts an action against a rate limit, and says whether it is over."},
	)
	e.Commands.Register(command.Family{Name: "cache"},
		&command.Row{Name: "cache.hotkeys", Arity: -1, Flags: command.Admin | command.NoScript | command.Loading | command.Stale, Run: engine.Handle(hotKeys),
			Syntax: "[count]", Summary: "Lists the busiest keys, with their estimated reads and writes per second."},
	)
	e.AddInfo("Stats", l.writeInfo)
}

// store does what SET does, with a deadline of 0 for none.
func store(c *command.Call, cell *shard.Cell, value []byte, deadline int64) {
	old := command.KindOf(cell)
	str.Set(cell, value, deadline)
	c.NotifyOverwrite(cell, old)
	c.Notify(cell, command.EventString, "set")
	if deadline != 0 {
		c.Notify(cell, command.EventGeneric, "expire")
	}
	if c.Logging() && deadline != 0 {
		c.LogCommand("SET", cell.Key(), value, "PXAT", deadline)
	} else {
		c.Log([]byte("SET"), cell.Key(), value)
	}
}

func hotKeys(c *engine.Call) (err error) {
	count := int64(defaultHotKeys)
	if len(c.Args) > 2 {
		return command.ErrSyntax
	}
	if len(c.Args) == 2 {
		count, err = c.IntIn(1, 1, math.MaxInt64, command.ErrNotPositive)
		if err != nil {
			return err
		}
	}
	keys := slices.DeleteFunc(c.Engine.Sessions.HotKeys(), func(k hotkeys.Key) bool { return !c.Session().MayRead([]byte(k.Name)) })
	keys = keys[:min(count, int64(len(keys)))]
	c.Reply.Array(len(keys))
	for _, k := range keys {
		c.Reply.Array(4)
		c.Reply.String(k.Name)
		c.Reply.Int(int64(math.Round(k.Reads)))
		c.Reply.Int(int64(math.Round(k.Writes)))
		c.Reply.Count(k.DB)
	}
	return nil
}
