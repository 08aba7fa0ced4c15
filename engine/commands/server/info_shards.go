package server

import (
	"fmt"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/shard"
)

func shardsInfo(c *engine.Exclusive, info *engine.Info) {
	for i, s := range c.Shards() {
		keys := 0
		for db := range shard.Databases {
			n, _ := s.Len(db)
			keys += n
		}
		memory := s.Memory()
		info.Add(fmt.Sprint("shard", i), fmt.Sprintf("commands=%d,keys=%d,used_memory=%d", c.ShardCalls(i), keys, memory.Used+memory.Objects))
	}
}
