package snapshots

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

// stalled is a snapshot past its cut, whose stream is not taken until resume.
type stalled struct {
	file          bytes.Buffer
	started, gate chan struct{}
	once          sync.Once
	failure       error
	result        chan error
}

func (s server) stall(ctx context.Context, options snapshot.WriteOptions) *stalled {
	w := &stalled{started: make(chan struct{}), gate: make(chan struct{}), result: make(chan error, 1)}
	go func() {
		_, err := s.Service.Write(ctx, w, options)
		w.result <- err
	}()
	<-w.started
	return w
}

func (w *stalled) Write(data []byte) (int, error) {
	w.once.Do(func() { close(w.started) })
	<-w.gate
	if w.failure != nil {
		return 0, w.failure
	}
	return w.file.Write(data)
}

func (w *stalled) resume(failure error) error {
	w.failure = failure
	close(w.gate)
	return <-w.result
}

const (
	ballastKeys  = 2000
	ballastBytes = 12000
)

// addBallast makes more than a stalled walk can save, so that most keys stay unvisited.
func addBallast(t *testing.T, s server) {
	times(t, s.Client, ballastKeys, "", "SETRANGE ballast%i "+strconv.Itoa(ballastBytes)+" %i")
}

func TestTransfersAlwaysSumToTheSameTotal(t *testing.T) {
	const accounts = 20_000
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s, copied := start(t, shards), start(t, 3)
		times(t, s.Client, accounts, "MSET", "%i 100")
		var movers sync.WaitGroup
		var stop atomic.Bool
		defer movers.Wait()
		defer stop.Store(true)
		for mover := range uint64(2) {
			c, r := harness.Dial(t, "tcp", s.address), rand.New(rand.NewPCG(harness.Seed(t), mover))
			movers.Go(func() {
				for !stop.Load() {
					var batch [][]string
					for range 20 {
						from, to := strconv.Itoa(r.IntN(accounts)), strconv.Itoa(r.IntN(accounts))
						batch = append(batch, []string{"MULTI"}, []string{"DECRBY", from, "7"}, []string{"INCRBY", to, "7"}, []string{"EXEC"},
							[]string{"EVAL", "redis.call('DECR', KEYS[1]) redis.call('INCR', KEYS[2])", "2", to, from})
					}
					if _, err := c.TryPipeline(batch...); !assert.NoError(t, err) {
						return
					}
				}
			})
		}
		const audit = "local sum, moved = 0, 0 for i = 0, ARGV[1] - 1 do local n = tonumber(redis.call('GET', i)) " +
			"sum = sum + n if n ~= 100 then moved = 1 end end return {sum, moved}"
		for busy := 0; busy < 4; {
			result := copied.load(t, s.save(t, usual)).Must("EVAL", audit, 0, accounts).Strings()
			require.Equal(t, strconv.Itoa(100*accounts), result[0])
			if result[1] == "1" {
				busy++
			}
		}
	})
}

func TestChangesAfterTheCutAreNotInTheSnapshot(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		fill(t, s.Client, 1000)
		addBallast(t, s)
		want := contents(s.Client)
		w := s.stall(t.Context(), snapshot.WriteOptions{Checksum: true})
		times(t, s.Client, 100, "", "RENAME ballast%i renamed%i")
		times(t, s.Client, 100, "", "MOVE ballast1%i9 1")
		times(t, s.Client, 20_000, "MSET", "growth%i v")
		for _, change := range []string{
			"SWAPDB 0 1", "SET ballast500 new", "SELECT 1", "APPEND ballast501 more", "DEL ballast502", "PEXPIRE ballast503 1",
			"LPOP list:large 500", "SPOP set:large 500", "HSET hash:large field1 new", "ZREMRANGEBYRANK zset:large 0 500",
			"XACK stream:large readers 11-1", "XTRIM stream:large MAXLEN 1", "FUNCTION FLUSH", "FLUSHALL", "SET ballast504 new",
		} {
			times(t, s.Client, 1, "", change)
		}
		require.NoError(t, w.resume(nil))
		after := contents(s.Client)
		requireContents(t, after, start(t, 2).load(t, s.save(t, usual)))
		requireContents(t, want, start(t, 2).load(t, w.file.Bytes()))
	})
}

func TestAMillionMembersAreSavedAsTheyWereAtTheCut(t *testing.T) {
	const members = 1_000_000
	s := start(t, 2)
	times(t, s.Client, members, "SADD big", "%i")
	w := s.stall(t.Context(), usual)
	close(w.gate)
	s.Expect(":2", "SREM", "big", 0, members-1)
	s.Expect(":1", "SADD", "big", "late")
	require.NoError(t, <-w.result)
	s.load(t, w.file.Bytes()).Expect("*3 :1 :1 :0", "SMISMEMBER", "big", 0, members-1, "late")
	require.EqualValues(t, members, s.Int("SCARD", "big"))
}

// overwrite sets the ballast's keys one at a time, and counts them.
func overwrite(t *testing.T, s server, count *atomic.Int64) {
	c := harness.Dial(t, "tcp", s.address)
	go func() {
		for i := range ballastKeys {
			if _, err := c.Try("SET", "ballast"+strconv.Itoa(i), "new"); err != nil {
				return
			}
			count.Add(1)
		}
	}()
}

func TestWithoutASpillFileAStalledStreamHoldsWritersUntilItEndsInAnyWay(t *testing.T) {
	diskFull := errors.New("the disk is full")
	for _, ending := range []error{nil, diskFull, context.Canceled} {
		s := start(t, 2)
		addBallast(t, s)
		s.Must("CONFIG", "SET", "snapshot-spill-limit", 0)
		ctx, cancel := context.WithCancel(t.Context())
		w := s.stall(ctx, snapshot.WriteOptions{})
		var count atomic.Int64
		overwrite(t, s, &count)
		harness.Eventually(t, "the writer to stand still while reads go on", func() bool {
			before := count.Load()
			for range 200 {
				s.Must("STRLEN", "ballast0")
			}
			return before > 0 && count.Load() == before
		})
		require.Less(t, count.Load(), int64(ballastKeys))
		if errors.Is(ending, context.Canceled) {
			cancel()
			harness.Eventually(t, "the writer to finish", func() bool { return count.Load() == ballastKeys })
		}
		require.ErrorIs(t, w.resume(ending), ending)
		cancel()
		harness.Eventually(t, "the writer to finish", func() bool { return count.Load() == ballastKeys })
		if ending == nil {
			require.Equal(t, ballastKeys, strings.Count(w.file.String(), "ballast"))
			require.NotContains(t, w.file.String(), "new")
		}
	}
}

func TestAStreamThatMustNotHoldWritersFailsInstead(t *testing.T) {
	s := start(t, 2)
	addBallast(t, s)
	s.Must("CONFIG", "SET", "snapshot-spill-limit", "2mb")
	w := s.stall(t.Context(), snapshot.WriteOptions{FailAtBytes: 6 << 20})
	times(t, s.Client, ballastKeys, "", "SET ballast%i new")
	require.ErrorIs(t, w.resume(nil), snapshot.ErrTooSlow)
	require.Zero(t, s.Spilled())
}

func TestTheSnapshotAfterAnAbandonedOneIsWhole(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		addBallast(t, s)
		w := s.stall(t.Context(), snapshot.WriteOptions{})
		times(t, s.Client, 100, "MSET", "ballast%i new late%i v")

		ctx, cancel := context.WithCancel(t.Context())
		go cancel()
		_, err := s.Service.Write(ctx, io.Discard, usual)
		require.ErrorIs(t, err, context.Canceled, "one that waits for its turn")

		require.ErrorIs(t, w.resume(io.ErrClosedPipe), io.ErrClosedPipe)
		require.EqualValues(t, ballastKeys+100, s.load(t, s.save(t, usual)).Int("DBSIZE"))
	})
}
