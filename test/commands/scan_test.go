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

func TestAScanReturnsEveryLastingElementThoughItsCollectionIsPackedAndGrowsAgain(t *testing.T) {
	const lasting, extra = 20, 600
	elements := func(prefix string, count int, before, after []string) (args []string) {
		for i := range count {
			args = append(args, before...)
			args = append(args, fmt.Sprint(prefix, i))
			args = append(args, after...)
		}
		return args
	}
	kinds := []struct {
		add, remove, scan string
		before, after     []string
	}{
		{"HSET", "HDEL", "HSCAN", nil, []string{"1"}},
		{"SADD", "SREM", "SSCAN", nil, nil},
		{"ZADD", "ZREM", "ZSCAN", []string{"1"}, nil},
	}
	eachServer(t, func(t *testing.T, server *harness.Server) {
		client := server.Dial(t)
		for _, kind := range kinds {
			key, extras := kind.scan, elements("extra:", extra, kind.before, kind.after)
			client.Must(kind.add, key, elements("lasting:", lasting, kind.before, kind.after), extras)

			seen := map[string]bool{}
			for cursor, calls := "0", 0; calls == 0 || cursor != "0"; calls++ {
				if calls == 1 {
					client.Must(kind.remove, key, elements("extra:", extra, nil, nil))
					client.Must(kind.add, key, extras)
				}
				page := client.Must(kind.scan, key, cursor, "COUNT", extra/2)
				for _, element := range page.Elems[1].Strings() {
					seen[element] = true
				}
				cursor = page.Elems[0].Text
			}
			for _, element := range elements("lasting:", lasting, nil, nil) {
				require.True(t, seen[element], "%s missed %s", kind.scan, element)
			}
		}
	})
}
