package server

import (
	"fmt"

	"github.com/darterdb/darter/engine"
)

func shardsInfo(c *engine.Exclusive, info *engine.Info) {
	for i, s := range c.Shards() {
		keys, _ := s.TotalLen()
		memory := s.Memory()
		info.Add(fmt.Sprint("shard", i), fmt.Sprintf("commands=%d,keys=%d,used_memory=%d", c.ShardCalls(i), keys, memory.Used+memory.Objects))
	}
}
