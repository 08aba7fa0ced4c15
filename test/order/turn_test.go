package order

import (
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// Only a crowd makes loops run turns. Each pipeline counts once on every shard, so its
// counts are equal unless two shards have run the turns, or their batches, in different orders.
func TestTheTurnsOfACrowdHaveOneOrderOnEveryShard(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		keys, crowd := strings.Fields("a b c d e f g h i j k l"), make([]*harness.Client, 32*shards)
		for i := range crowd {
			crowd[i] = server.Dial(t)
		}
		counts := "INCR " + strings.Join(keys, "\r\nINCR ") + "\r\n"
		const rounds = 40
		for round := range rounds {
			// The loops find all the requests at once.
			server.Signal(syscall.SIGSTOP)
			for _, c := range crowd {
				c.Write(counts)
			}
			server.Signal(syscall.SIGCONT)
			var places []int64
			for _, c := range crowd {
				place := c.Receive().Number()
				for range keys[1:] {
					require.Equal(t, place, c.Receive().Number())
				}
				places = append(places, place)
			}
			slices.Sort(places)
			for i, place := range places {
				require.EqualValues(t, round*len(crowd)+i+1, place)
			}
		}
		if sends, known := harness.RingSends(t, server.Pid()); known {
			require.Greater(t, sends, rounds*len(crowd)/4, "replies leave in turns")
		}
	})
}

func TestAReplyThatWaitsForTheLogDelaysNoOtherOfItsTurn(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server, log := start(t, shards), new(lateLog)
		server.attach(log)
		keys, crowd := server.spread(shards), make([]*harness.Client, 32*shards)
		for i := range crowd {
			crowd[i] = server.dial(t)
		}
		// The first rounds make the loops busy. In each later one, one more client writes.
		const warmUp, writers = 8, 16
		for round := range warmUp + writers {
			talkers := crowd[max(0, round-warmUp+1):]
			for i, c := range talkers {
				if i == len(talkers)/2 && round >= warmUp {
					crowd[round-warmUp].Send("SET", keys[round%shards], round)
				}
				c.Send("ECHO", i)
			}
			for i, c := range talkers {
				require.Equal(t, strconv.Itoa(i), c.Receive().Text)
			}
		}
		server.awaitHeld(t, writers*len("+OK\r\n"))
		log.mu.Lock()
		log.prompt = true
		log.mu.Unlock()
		log.confirm(nil)
		for _, c := range crowd[:writers] {
			require.Equal(t, "+OK", c.Receive().String())
		}
	})
}
