package keys

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

func registerDatabases(e *engine.Engine) {
	e.Register(engine.Family{Name: "server", ACL: engine.CatKeyspace},
		&engine.Command{Name: "dbsize", Arity: 1, Flags: engine.ReadOnly | engine.Fast, Class: engine.AllShards, Run: dbsize,
			Summary: "Returns the number of keys in the selected database."},
		&engine.Command{Name: "flushdb", Arity: -1, Flags: engine.Write, Class: engine.AllShards, ACL: engine.CatDangerous, Run: flushdb,
			Syntax: "[ASYNC | SYNC]", Summary: "Deletes every key of the selected database."},
		&engine.Command{Name: "flushall", Arity: -1, Flags: engine.Write, Class: engine.AllShards, ACL: engine.CatDangerous, Run: flushall,
			Syntax: "[ASYNC | SYNC]", Summary: "Deletes every key of every database."},
		&engine.Command{Name: "swapdb", Arity: 3, Flags: engine.Write | engine.Fast, Class: engine.AllShards, ACL: engine.CatDangerous, Run: swapdb,
			Syntax: "index index", Summary: "Exchanges the keys of two databases."},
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

func flushdb(c *engine.Call) error  { return flush(c, c.DB) }
func flushall(c *engine.Call) error { return flush(c, engine.AllDatabases) }

// flush treats SYNC and ASYNC alike: the keys go at once, and their memory in slices.
func flush(c *engine.Call, db int) error {
	if len(c.Args) > 2 || len(c.Args) == 2 && !c.Is(1, "sync") && !c.Is(1, "async") {
		return engine.ErrSyntax
	}
	c.Flush(db)
	return c.Reply.OK()
}

func swapdb(c *engine.Call) error {
	if c.Engine.Routing() != nil {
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
	if min(a, b) < 0 || max(a, b) >= shard.Databases {
		return engine.ErrBadDB
	}
	c.Swap(int(a), int(b))
	return c.Reply.OK()
}
