package replication

import (
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestLimitsForClientsSpareTheStreamAndTheAOF(t *testing.T) {
	t.Parallel()
	const large = 2 << 20
	strict := []string{"--proto-max-bulk-len", "1mb", "--client-query-buffer-limit", "1mb", "--script-memory-limit", "16mb",
		"--client-output-buffer-limit", "normal 100kb 0 0", "--maxmemory", "1", "--appendonly", "yes"}
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		primary := darter(t, shards, strict...)
		relax := func(m *member) {
			m.Must("CONFIG", "SET", "proto-max-bulk-len", "8mb", "client-query-buffer-limit", "8mb", "script-memory-limit", "256mb",
				"client-output-buffer-limit", "normal 0 0 0", "maxmemory", 0)
		}
		relax(primary)
		replica := darter(t, shards, strict...)
		replica.follow(primary)

		primary.Must("SETRANGE", "range", large, "x")
		primary.Must("APPEND", "range", "y")
		primary.Must("SETBIT", "bit", 8*large, 1)
		primary.Must("BITFIELD", "field", "SET", "u8", 8*large, 1)
		primary.Must("RESTORE", "restored", 0, primary.Must("DUMP", "range").Text)
		primary.Must("RPUSH", "list", make([]byte, large), make([]byte, large), "last")
		primary.Pipeline([]string{"MULTI"}, []string{"LPOP", "list"}, []string{"LPOP", "list"}, []string{"EXEC"})
		library := `#!lua name=large
			local text = 'x'
			for i = 1, 23 do text = text .. text end
			local size = #(text .. text .. 'x')
			redis.register_function{function_name = 'size', flags = {'no-writes'}, callback = function() return size end}`
		// A busy machine may pass the time limit that a client's load has.
		harness.Eventually(t, "the library loads", func() bool { return !primary.Do("FUNCTION", "LOAD", library).IsError() })
		check := func(m *member) {
			m.Expect(":2097154", "STRLEN", "range")
			m.Expect(":2097154", "STRLEN", "restored")
			m.Expect(":2097153", "STRLEN", "bit")
			m.Expect(":2097153", "STRLEN", "field")
			m.Expect(`*1 $"last"`, "LRANGE", "list", 0, -1)
			m.Expect(":16777217", "FCALL", "size", 0)
		}
		replica.await(primary)
		check(replica)
		primary.expectSyncs(1, 0)
		primary.restart()
		check(primary)
		replica.await(primary)
		replica.restart()
		check(replica)

		// The comparison of the copies that ends each test reads them as a client.
		relax(primary)
		relax(replica)
	})
}
