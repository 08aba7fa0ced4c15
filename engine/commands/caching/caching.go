// Package caching has the commands that a cache needs and Redis lacks: leases, rate
// limits and hot keys. Their effects are plain SET and DEL, which Redis can replay.
package caching

import (
	"math"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/shard"
)

const defaultHotKeys = 10

// Register adds the commands.
func Register(e *engine.Engine) {
	const write = engine.Write | engine.Grows | engine.Fast
	// A lease keeps others from loading a key, so taking one needs the right to write it.
	updated := engine.FirstKey.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate)
	e.Register(engine.Family{Name: "cache", ACL: engine.CatString},
		&engine.Command{Name: "cache.get", Arity: -3, Flags: getFlags | engine.Blocking, Keys: updated, Refine: getTraits, Run: get,
			Syntax:  "key lease-ms [REFRESH ms] [WAIT ms]",
			Summary: "Returns a string, and to one caller a token to load it if it is missing or about to expire."},
		&engine.Command{Name: "cache.set", Arity: -4, Flags: write, Keys: engine.FirstKey.With(engine.KeyOW | engine.KeyUpdate), Run: set,
			Syntax: "key token value [PX ms]", Summary: "Stores a string if the token's lease still holds."},
		&engine.Command{Name: "cl.throttle", Arity: -5, Flags: write, Keys: updated, Run: throttle,
			Syntax: "key max-burst count period [quantity]", Summary: "Counts an action against a rate limit, and says whether it is over."},
	)
	e.Register(engine.Family{Name: "cache"},
		&engine.Command{Name: "cache.hotkeys", Arity: -1, Flags: engine.Admin | engine.NoScript | engine.Loading | engine.Stale, Run: hotKeys,
			Syntax: "[count]", Summary: "Lists the busiest keys, with their estimated reads and writes per second."},
	)
	e.AddInfo("Stats", func(c *engine.Call, info *engine.Info) {
		count, bytes := c.Leases()
		info.Add("leases", count)
		info.Add("leases_bytes", bytes)
	})
}

// store does what SET does, with a deadline of 0 for none.
func store(c *engine.Call, cell *shard.Cell, value []byte, deadline int64) {
	cell.SetString(value, deadline)
	c.Notify(cell, engine.EventString, "set")
	if deadline != 0 {
		c.Notify(cell, engine.EventGeneric, "expire")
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
		return engine.ErrSyntax
	}
	if len(c.Args) == 2 {
		if count, err = c.IntIn(1, 1, math.MaxInt64, engine.ErrNotPositive); err != nil {
			return err
		}
	}
	keys := slices.DeleteFunc(c.Engine.HotKeys(), func(k hotkeys.Key) bool { return !c.Session.MayRead([]byte(k.Name)) })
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
