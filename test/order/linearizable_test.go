package order

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	keyCount    = 4
	clientCount = 5
)

// state is the model: values, with "" for a missing key, and each client's watch.
type state struct {
	values   [keyCount]string
	watching [clientCount]int // a key, plus one
	spoiled  [clientCount]bool
}

type request struct {
	client int
	kind   string
	a, b   int
	value  string
}

func (s *state) write(key int, value string) {
	s.values[key] = value
	for client, watched := range s.watching {
		s.spoiled[client] = s.spoiled[client] || watched == key+1
	}
}

func (s *state) read(key int) string {
	if s.values[key] == "" {
		return "$nil"
	}
	return fmt.Sprintf("$%q", s.values[key])
}

// apply returns the last reply to a request.
func (s *state) apply(r request) string {
	switch r.kind {
	case "get":
		return s.read(r.a)
	case "set":
		s.write(r.a, r.value)
	case "mget":
		return "*2 " + s.read(r.a) + " " + s.read(r.b)
	case "mset":
		s.write(r.a, r.value)
		s.write(r.b, r.value)
	case "rename":
		if s.values[r.a] == "" {
			return "-ERR no such key"
		}
		s.write(r.b, s.values[r.a])
		s.write(r.a, "")
	case "watch":
		s.watching[r.client] = r.a + 1
	case "multi":
		spoiled, old := s.spoiled[r.client], s.read(r.a)
		s.watching[r.client], s.spoiled[r.client] = 0, false
		if spoiled {
			return "*nil"
		}
		s.write(r.b, r.value)
		return "*2 " + old + " +OK"
	}
	return "+OK"
}

var model = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(before, input, output any) (bool, any) {
		s := before.(state)
		return s.apply(input.(request)) == output, s
	},
}

func (r request) commands(keys []string) [][]string {
	a, b := keys[r.a], keys[r.b]
	return map[string][][]string{
		"get":    {{"GET", a}},
		"set":    {{"SET", a, r.value}},
		"mget":   {{"MGET", a, b}},
		"mset":   {{"MSET", a, r.value, b, r.value}},
		"rename": {{"RENAME", a, b}},
		"watch":  {{"WATCH", a}},
		"multi":  {{"MULTI"}, {"GET", a}, {"SET", b, r.value}, {"EXEC"}},
	}[r.kind]
}

func TestHistoriesAcrossShardsAreLinearizable(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server, seed := start(t, shards), harness.Seed(t)
		keys := server.spread(keyCount)
		var clock atomic.Int64
		var histories [clientCount][]porcupine.Operation
		var clients sync.WaitGroup
		for id := range clientCount {
			client, random := server.dial(t), rand.New(rand.NewPCG(seed, uint64(id)))
			clients.Go(func() {
				kind := ""
				for i := range 600 {
					if kind == "watch" {
						kind = "multi"
					} else {
						kind = []string{"get", "set", "mget", "mset", "rename", "watch", "multi"}[random.IntN(7)]
					}
					pair := random.Perm(keyCount)
					r := request{id, kind, pair[0], pair[1], fmt.Sprint(id, "-", i)}
					called := clock.Add(1)
					replies, err := client.TryPipeline(r.commands(keys)...)
					if !assert.NoError(t, err) {
						return
					}
					histories[id] = append(histories[id], porcupine.Operation{
						ClientId: id, Input: r, Call: called, Output: replies[len(replies)-1].String(), Return: clock.Add(1),
					})
				}
			})
		}
		clients.Wait()
		history := slices.Concat(histories[:]...)
		require.True(t, porcupine.CheckOperations(model, history))

		read := slices.IndexFunc(history, func(o porcupine.Operation) bool { return o.Input.(request).kind == "get" })
		history[read].Output = `$"never written"`
		require.False(t, porcupine.CheckOperations(model, history), "the check can fail")
	})
}

func TestNoReaderSeesALaterWriteOfAPipelineWithoutAnEarlierOne(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := start(t, shards)
		// Twelve keys make parts large enough for their owners to be woken.
		keys, writer := server.spread(12), server.dial(t)
		var writes, reads [][]string
		for i, key := range keys {
			writes = append(writes, []string{"INCR", key})
			reads = append(reads, []string{"GET", keys[len(keys)-1-i]})
		}
		var done atomic.Bool
		var readers sync.WaitGroup
		for _, size := range []int{1, 2, len(keys)} {
			reader := server.dial(t)
			readers.Go(func() {
				for !done.Load() {
					var seen []int
					for pipeline := range slices.Chunk(reads, size) {
						replies, err := reader.TryPipeline(pipeline...)
						if !assert.NoError(t, err) {
							return
						}
						for _, reply := range replies {
							n, _ := strconv.Atoi(reply.Text)
							seen = append(seen, n)
						}
					}
					if !assert.True(t, slices.IsSorted(seen), "from the last key written to the first: %v", seen) {
						return
					}
				}
			})
		}
		for range 1500 {
			writer.Pipeline(writes...)
		}
		done.Store(true)
		readers.Wait()
		writer.Expect(`$"1500"`, "GET", keys[0])
	})
}

func TestKeysWithOneDeadlineExpireTogether(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := start(t, shards)
		keys, client, other := server.spread(10), server.dial(t), server.dial(t)
		var done atomic.Bool
		var noise sync.WaitGroup
		defer noise.Wait()
		defer done.Store(true)
		// Direct reads expire keys one shard at a time.
		noise.Go(func() {
			for i := 0; !done.Load(); i++ {
				if _, err := other.Try("GET", keys[i%len(keys)]); !assert.NoError(t, err) {
					return
				}
			}
		})
		for range 100 {
			set := [][]string{{"MULTI"}}
			for _, key := range keys {
				set = append(set, []string{"SET", key, "v", "PX", "3"})
			}
			client.Pipeline(append(set, []string{"EXEC"})...)
			for alive := true; alive; {
				values := slices.Compact(client.Must("MGET", keys).Strings())
				require.Len(t, values, 1)
				alive = values[0] == "v"
			}
		}
	})
}
