package commands

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestScanReturnsEveryLastingKeyWhileTheTableResizes(t *testing.T) {
	const (
		lasting   = 1500
		churn     = 60_000 // enough for every shard's table to split several times
		churnStep = 2000
	)
	keys := func(prefix string, from, count int, values ...string) (args []string) {
		for i := range count {
			args = append(append(args, fmt.Sprint(prefix, from+i)), values...)
		}
		return args
	}
	eachServer(t, func(t *testing.T, server *harness.Server) {
		client, random := server.Dial(t), harness.Rand(t)
		client.Must("MSET", keys("lasting:", 0, lasting, "v"))

		// scan goes through the keyspace once, and calls between after every page.
		scan := func(between func()) {
			seen := map[string]bool{}
			for cursor := "0"; ; between() {
				page := client.Must("SCAN", cursor, "MATCH", "lasting:*", "COUNT", 1+random.IntN(100))
				for _, key := range page.Elems[1].Strings() {
					seen[key] = true
				}
				cursor = page.Elems[0].Text
				if cursor == "0" {
					break
				}
			}
			require.Equal(t, lasting, len(seen))
		}

		extra := 0
		scan(func() {
			if extra < churn {
				client.Must("MSET", keys("extra:", extra, churnStep, "v"))
				extra += churnStep
			}
		})
		require.Equal(t, churn, extra, "the scan ended before the table had grown")

		// The table shrinks once the cursor is well inside it.
		pages := 0
		scan(func() {
			pages++
			if pages > 300 && extra > 0 {
				extra -= churnStep
				client.Must("DEL", keys("extra:", extra, churnStep))
			}
		})
		require.Zero(t, extra, "the scan ended before the table had shrunk")
	})
}
