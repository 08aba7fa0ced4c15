package order

import (
	"testing"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/test/harness"
)

func TestPanicFailsOneCommandAndReleasesItsShards(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := start(t, shards, &command.Row{Name: "faulty", Arity: 3, Flags: command.Write, Keys: command.TwoKeys, Run: func(c *command.Call) error {
			c.EditAny(c.Args[1])
			c.Reply.Array(2)
			panic("a fault")
		}})
		keys, client := server.spread(2), server.dial(t)
		client.Expect("-ERR internal error in 'faulty'; the server log has the details", "FAULTY", keys)
		client.Expect("+OK", "MSET", keys[0], 1, keys[1], 2)
		server.dial(t).Expect(`*2 $"1" $"2"`, "MGET", keys)
	})
}
