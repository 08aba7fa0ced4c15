package blocking

import (
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	pushers         = 3
	pushesPerPusher = 400
)

var (
	queues  = numbered("queue", 6)
	outputs = numbered("output", 3)
)

func pick(r *rand.Rand, keys []string) string { return keys[r.IntN(len(keys))] }

// consumer makes one attempt to take elements, and returns those that it now
// holds. Elements that it has moved to another list are not among them.
type consumer func(s scene, client *harness.Client, r *rand.Rand) ([]string, error)

// churn pushes distinct elements while consumers take them, and requires that each
// ends up in exactly one place. Pushes come in bursts, so consumers often block.
func churn(t *testing.T, s scene, consumers ...consumer) {
	var (
		seed              = harness.Seed(t)
		pushing, draining sync.WaitGroup
		stop              atomic.Bool
		held              = make([][]string, len(consumers))
		failures          = make([]error, len(consumers)+pushers)
		pushed            []string
	)
	for i, consume := range consumers {
		client, r := s.server.Dial(t), rand.New(rand.NewPCG(seed, uint64(i)))
		draining.Go(func() {
			for !stop.Load() && failures[i] == nil {
				var elements []string
				elements, failures[i] = consume(s, client, r)
				held[i] = append(held[i], elements...)
			}
		})
	}
	for i := len(consumers); i < len(failures); i++ {
		client, r := s.server.Dial(t), rand.New(rand.NewPCG(seed, uint64(i)))
		elements := numbered(fmt.Sprint(i, ":"), pushesPerPusher)
		pushed = append(pushed, elements...)
		pushing.Go(func() {
			for burst := range slices.Chunk(elements, 2) {
				commands := [][]string{{"LPUSH", pick(r, queues), burst[0]}, {"RPUSH", pick(r, queues), burst[1]}}
				if r.IntN(4) == 0 {
					commands = slices.Concat([][]string{{"MULTI"}}, commands, [][]string{{"EXEC"}})
				}
				if r.IntN(2) == 0 {
					commands = append(commands, []string{"BLPOP", "pause", "0.001"})
				}
				_, failures[i] = client.TryPipeline(commands...)
				if failures[i] != nil {
					return
				}
			}
		})
	}
	pushing.Wait()
	stop.Store(true)
	draining.Wait()
	for _, err := range failures {
		require.NoError(t, err)
	}
	s.awaitBlocked(0)

	found := slices.Concat(held...)
	s.Must("MULTI")
	for _, key := range slices.Concat(queues, outputs) {
		s.Must("LRANGE", key, 0, -1)
	}
	left := s.Must("EXEC").Elems
	for _, list := range left[len(queues):] {
		found = append(found, list.Strings()...)
	}
	require.NotEmpty(t, found, "no consumer took anything")
	for _, list := range left[:len(queues)] {
		found = append(found, list.Strings()...)
	}
	slices.Sort(pushed)
	slices.Sort(found)
	require.Equal(t, pushed, found)
}

func popWithTimeout(_ scene, client *harness.Client, r *rand.Rand) ([]string, error) {
	keys := []string{pick(r, queues), pick(r, queues), pick(r, queues)}
	command := [][]any{{"BLPOP", keys, 0.001}, {"BRPOP", keys[0], 0.002}, {"BLMPOP", 0.001, len(keys), keys, "LEFT", "COUNT", 2}}
	reply, err := client.Try(command[r.IntN(len(command))]...)
	return elementsOf(reply), err
}

func moveWithTimeout(_ scene, client *harness.Client, r *rand.Rand) ([]string, error) {
	_, err := client.Try("BLMOVE", pick(r, queues), pick(r, slices.Concat(queues, outputs)), "LEFT", "RIGHT", 0.001)
	return nil, err
}

// abandon sends a command on a new connection, which it returns a moment later.
func abandon(s scene, pacer *harness.Client, command ...any) (*harness.Client, error) {
	conn, err := net.Dial("tcp", s.server.Addr)
	if err != nil {
		return nil, err
	}
	client := harness.Wrap(s.t, conn)
	if err = client.TryWrite(harness.Encode(command...)); err == nil {
		_, err = pacer.Try("BLPOP", "pause", 0.001)
	}
	return client, err
}

func moveAndDisconnect(s scene, pacer *harness.Client, r *rand.Rand) ([]string, error) {
	client, err := abandon(s, pacer, "BRPOPLPUSH", pick(r, queues), pick(r, outputs), 0)
	if err != nil {
		return nil, err
	}
	return nil, client.Conn.Close()
}

// popAndHangUp closes only its sending side, so it sees any reply that was on its way.
func popAndHangUp(s scene, pacer *harness.Client, r *rand.Rand) ([]string, error) {
	client, err := abandon(s, pacer, "BLPOP", pick(r, queues), pick(r, queues), 0)
	if err != nil {
		return nil, err
	}
	defer client.Conn.Close()
	if err := client.Conn.(*net.TCPConn).CloseWrite(); err != nil {
		return nil, err
	}
	reply, err := client.TryReceive()
	if harness.IsClosed(err) {
		return nil, nil
	}
	return elementsOf(reply), err
}

func TestTimeoutsLoseNoElementAndGiveNoneTwice(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		churn(t, s, slices.Repeat([]consumer{popWithTimeout}, 8)...)
	})
}

func TestMovesAmongTimeoutsLoseNoElementAndGiveNoneTwice(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		churn(t, s, slices.Repeat([]consumer{popWithTimeout, moveWithTimeout, moveWithTimeout}, 3)...)
	})
}

func TestDisconnectsLoseNoElementAndGiveNoneTwice(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		churn(t, s, slices.Repeat([]consumer{popWithTimeout, moveAndDisconnect, popAndHangUp}, 3)...)
	})
}

func TestNoWaiterSleepsBesideAnElement(t *testing.T) {
	const players, rounds = 8, 200
	eachScene(t, func(t *testing.T, s scene) {
		// Fewer elements than players go round without a timeout: a missed wake-up stops the ring.
		ring := numbered("seat", players)
		var playing sync.WaitGroup
		failures := make([]error, players)
		for i := range players {
			client := s.server.Dial(t)
			playing.Go(func() {
				for round := 0; round < rounds && failures[i] == nil; round++ {
					_, failures[i] = client.Try("BLMOVE", ring[i], ring[(i+1)%players], "LEFT", "RIGHT", 0)
				}
			})
		}
		s.Must("RPUSH", ring[0], "a", "b", "c", "d")
		playing.Wait()
		require.Equal(t, make([]error, players), failures)
		s.Expect(`*4 $"a" $"b" $"c" $"d"`, "LRANGE", ring[0], 0, -1)
	})
}
