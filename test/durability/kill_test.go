package durability

import (
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestKillLosesNoAcknowledgedWrite(t *testing.T) { killRepeatedly(t, 9) }

func TestKillLosesNoAcknowledgedWriteIn200Rounds(t *testing.T) {
	harness.Soak(t)
	killRepeatedly(t, 200)
}

func killRepeatedly(t *testing.T, rounds int) {
	const filler = 5000
	random, ledgers := harness.Rand(t), newLedgers(6)
	flags := func(round int) []string {
		return []string{"--shards", strconv.Itoa(harness.ShardCounts[random.IntN(len(harness.ShardCounts))]),
			"--appendonly", "yes", "--appendfsync", []string{"always", "everysec", "no"}[round%3]}
	}
	s := harness.Start(t, harness.Launch{Path: harness.Binary(t), Flags: flags(0)})
	fill(s.Dial(t), filler)
	for round := range rounds {
		var clients sync.WaitGroup
		for _, l := range ledgers {
			c := s.Dial(t)
			clients.Go(func() {
				defer c.Close()
				for {
					if refusal, err := l.write(c); err != nil || !assert.Empty(t, refusal) {
						return
					}
				}
			})
		}
		if admin := s.Dial(t); round%4 != 3 {
			clients.Go(func() {
				for err := error(nil); err == nil; {
					_, err = admin.TryPipeline([]string{"BGREWRITEAOF"}, []string{"SAVE"})
				}
			})
		}
		target := len(ledgers[0].acknowledged()) + 1 + random.IntN(150)
		harness.Eventually(t, "there are new writes", func() bool { return len(ledgers[0].acknowledged()) >= target })
		s.Kill()
		clients.Wait()

		s.Flags = flags(round + 1)
		s.Restart()
		c := s.Dial(t)
		for _, l := range ledgers {
			l.requireKept(t, c, l.acks, 0)
			l.sent = l.count(t, c)
		}
		require.Len(t, c.Must("KEYS", "filler:*").Elems, filler)
	}
}
