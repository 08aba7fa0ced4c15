package keys

import (
	"cmp"
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func registerDatabases(e *engine.Engine) {
	e.Commands.Register(command.Family{Name: "server", ACL: command.CatKeyspace},
		&command.Row{Name: "dbsize", Arity: 1, Flags: command.ReadOnly | command.Fast, Class: command.AllShards, Proxy: command.ProxyAllSum, Run: engine.Handle(dbsize),
			Tips:    command.ToAllShards | command.JoinSum,
			Summary: "Returns the number of keys in the selected database."},
		&command.Row{Name: "flushdb", Arity: -1, Flags: command.Write, Class: command.AllShards, ACL: command.CatDangerous, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(flushdb),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "[ASYNC | SYNC]", Summary: "Deletes every key of the selected database."},
		&command.Row{Name: "flushall", Arity: -1, Flags: command.Write, Class: command.AllShards, ACL: command.CatDangerous, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(flushall),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "[ASYNC | SYNC]", Summary: "Deletes every key of every database."},
		&command.Row{Name: "swapdb", Arity: 3, Flags: command.Write | command.Fast, Class: command.AllShards, ACL: command.CatDangerous, Run: engine.HandleExclusive(swapdb),
			Syntax: "index index", Summary: "Exchanges the keys of two databases."},
		&command.Row{Name: "trimslots", Arity: -5, Flags: command.Write, Class: command.AllShards, ACL: command.CatDangerous, Run: engine.Handle(trimSlots),
			Syntax: "RANGES count first last [first last ...]", Summary: "Deletes the keys of some slots, in the AOF or the stream of a Redis cluster's node."},
	)
}

func dbsize(c *engine.Call) error {
	total := 0
	for _, s := range c.Shards() {
		keys, _ := s.Len(c.DB)
		total += keys
	}
	return c.Reply.Count(total)
}

func flushdb(c *engine.Exclusive) error  { return flush(c, c.DB) }
func flushall(c *engine.Exclusive) error { return flush(c, command.AllDatabases) }

// flush treats SYNC and ASYNC alike: the keys go at once, and their memory in slices.
func flush(c *engine.Exclusive, db int) error {
	if len(c.Args) > 2 || len(c.Args) == 2 && !c.Is(1, "sync") && !c.Is(1, "async") {
		return command.ErrSyntax
	}
	c.Flush(db)
	if db == command.AllDatabases {
		c.AfterFlushAll()
	}
	return c.Reply.OK()
}

func swapdb(c *engine.Exclusive) error {
	if c.InCluster() {
		return c.NotInCluster()
	}
	a, err := c.IntIn(1, math.MinInt32, math.MaxInt32, resp.Error("ERR invalid first DB index"))
	if err != nil {
		return err
	}
	b, err := c.IntIn(2, math.MinInt32, math.MaxInt32, resp.Error("ERR invalid second DB index"))
	if err != nil {
		return err
	}
	if err := cmp.Or(c.CheckDatabase(a), c.CheckDatabase(b)); err != nil {
		return err
	}
	c.Swap(int(a), int(b))
	return c.Reply.OK()
}
