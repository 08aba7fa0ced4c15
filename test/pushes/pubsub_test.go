package pushes

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// repeat has several clients each send pipeline after pipeline, until the returned
// function is called or next returns none. That function waits for them.
func repeat(t *testing.T, server *harness.Server, clients int, next func(client, round int) [][]string) (stop func()) {
	t.Helper()
	var (
		running sync.WaitGroup
		stopped atomic.Bool
	)
	for i := range clients {
		client := server.Dial(t)
		running.Go(func() {
			for round := 0; !stopped.Load(); round++ {
				commands := next(i, round)
				if commands == nil {
					return
				}
				if _, err := client.TryPipeline(commands...); err != nil {
					t.Errorf("client %d: %v", i, err)
					return
				}
			}
		})
	}
	stop = func() {
		stopped.Store(true)
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func TestAllSubscribersSeeOneOrder(t *testing.T) {
	const publishers, rounds = 4, 200
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		subscribers := []*harness.Client{server.Dial(t), server.Dial(t), server.Dial(t)}
		subscribers[0].Must("HELLO", 3)
		for _, subscriber := range subscribers {
			subscriber.Must("PSUBSCRIBE", "*")
		}
		repeat(t, server, publishers, func(client, round int) [][]string {
			if round == rounds {
				return nil
			}
			return [][]string{{"SET", fmt.Sprint("k", round), "v"}, {"PUBLISH", strconv.Itoa(client), strconv.Itoa(round)}}
		})
		next := map[string]int{}
		for range publishers * rounds {
			message := subscribers[0].Receive().Strings()
			require.Equal(t, strconv.Itoa(next[message[2]]), message[3])
			next[message[2]]++
			for _, other := range subscribers[1:] {
				require.Equal(t, message, other.Receive().Strings())
			}
		}
	})
}

func TestNoMessageFollowsTheEndOfASubscription(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		repeat(t, server, 2, func(int, int) [][]string { return [][]string{{"PUBLISH", "news", "m"}, {"PUBLISH", "news", "m"}} })
		client := server.Dial(t)
		for round := range 200 {
			client.Expect(`*3 $"subscribe" $"news" :1`, "SUBSCRIBE", "news")
			client.Receive()
			command, want := "UNSUBSCRIBE", `*3 $"unsubscribe" $"news" :0`
			if round%2 == 1 {
				command, want = "RESET", "+RESET"
			}
			reply := client.Do(command).String()
			for reply == `*3 $"message" $"news" $"m"` {
				reply = client.Receive().String()
			}
			require.Equal(t, want, reply)
			client.Expect("+PONG", "PING")
		}
	})
}

func TestSubscriberThatDoesNotReadIsCutOffWhileOthersGoOn(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards, "--client-output-buffer-limit", "pubsub 1mb 0 0")
		publisher, slow, prompt := server.Dial(t), server.Dial(t), server.Dial(t)
		slow.Must("SUBSCRIBE", "news")
		prompt.Must("SUBSCRIBE", "news")
		payload := strings.Repeat("x", 128<<10)
		harness.Eventually(t, "one subscriber to be left", func() bool {
			reached := publisher.Int("PUBLISH", "news", payload)
			require.Len(t, prompt.Receive().Strings()[2], len(payload))
			return reached == 1
		})
	})
}

func TestSubscriptionsPastTheClientsMemoryAreRefused(t *testing.T) {
	server := harness.Darter(t, 2, "--client-query-buffer-limit", "1mb")
	client, padding := server.Dial(t), strings.Repeat("x", 200<<10)
	client.Must("SUBSCRIBE", "a"+padding)
	client.Must("PSUBSCRIBE", "b"+padding)
	require.Contains(t, client.Do("SUBSCRIBE", "small", "c"+padding).Text, "client-query-buffer-limit")
	server.Dial(t).Expect(`*2 $"small" :0`, "PUBSUB", "NUMSUB", "small")
	client.Must("PUNSUBSCRIBE")
	client.Must("SUBSCRIBE", "c"+padding)
}
