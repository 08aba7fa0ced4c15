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

// threadsInfo describes each event loop as Redis does an I/O thread.
func threadsInfo(c *engine.Exclusive, info *engine.Info) {
	clients := make([]int, c.Engine.Shards())
	for _, s := range c.Engine.Sessions.All() {
		clients[s.LoopIndex()]++
	}
	for i, n := range clients {
		traffic := c.Engine.Sessions.LoopTraffic(i)
		info.Add(fmt.Sprint("io_thread_", i), fmt.Sprintf("clients=%d,reads=%d,writes=%d", n, traffic.Reads, traffic.Writes))
	}
}
