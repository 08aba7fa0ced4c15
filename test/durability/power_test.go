package durability

import (
	"fmt"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/test/harness"
)

var mayLose = map[string]time.Duration{"always": 0, "everysec": time.Second}

// liveOneLife takes a data set through its first start, a rewrite, a save and a restart,
// with writes between them. Any of that may fail.
func liveOneLife(t *testing.T, fs *vfstest.FS, policy string, ledgers []*ledger) {
	n := startLogging(t, fs, policy)
	write := func() {
		for _, l := range ledgers {
			refusal, err := l.write(n.Client)
			require.NoError(t, err)
			require.Regexp(t, "^$|MISCONF|^EXECABORT", refusal)
		}
	}
	write()
	n.Do("BGREWRITEAOF")
	write()
	n.Do("SAVE") // it waits for the rewrite
	n.stop()
	n = startLogging(t, fs, policy)
	write()
}

// A moment is a disk just after a power loss, and what had been acknowledged by then.
type moment struct {
	name string
	disk *vfstest.FS
	acks [][]ack
}

func (m moment) requireRecovers(t *testing.T, policy string, ledgers []*ledger) {
	t.Run(m.name, func(t *testing.T) {
		n := startLogging(t, m.disk, policy)
		for i, l := range ledgers {
			l.requireKept(t, n.Client, m.acks[i], mayLose[policy])
		}
		n.Expect("+OK", "SET", "writable", "again")
		n.stop()
		startOn(t, m.disk, persist.Replication{}) // the snapshot is whole too
	})
}

func losePower(t *testing.T, fs *vfstest.FS, ledgers []*ledger) func(name string) moment {
	var mu sync.Mutex
	random := harness.Rand(t)
	return func(name string) moment {
		mu.Lock()
		defer mu.Unlock()
		m := moment{name: name}
		for _, l := range ledgers {
			m.acks = append(m.acks, l.acknowledged())
		}
		m.disk = fs.AfterPowerLoss(random)
		return m
	}
}

func TestAPowerLossAtAnyOperationKeepsThePromise(t *testing.T) {
	for policy := range mayLose {
		t.Run(policy, func(t *testing.T) {
			fs, ledgers := vfstest.New(), newLedgers(kindsOfWrite)
			moments, now := make(chan moment, 1000), losePower(t, fs, ledgers)
			fs.SetHook(func(op, _ string) error {
				moments <- now(op)
				return nil
			})
			liveOneLife(t, fs, policy, ledgers)
			fs.SetHook(nil)
			require.Greater(t, len(moments), 50)
			for len(moments) > 0 {
				(<-moments).requireRecovers(t, policy, ledgers)
			}
			now("end").requireRecovers(t, policy, ledgers)
		})
	}
}

func TestAFailureOfAnyOperationKeepsThePromise(t *testing.T) { failEachOperation(t, "always", 1) }

func TestLongerFailuresFromAnyOperationOnKeepThePromise(t *testing.T) {
	harness.Soak(t)
	for policy := range mayLose {
		for _, length := range []int64{1, 2, 5, 1000} {
			t.Run(fmt.Sprint(policy, length), func(t *testing.T) { failEachOperation(t, policy, length) })
		}
	}
}

func failEachOperation(t *testing.T, policy string, length int64) {
	for first, reached := int64(1), true; reached && !t.Failed(); first++ {
		t.Run(fmt.Sprint(first), func(t *testing.T) {
			fs, ledgers := vfstest.New(), newLedgers(kindsOfWrite)
			var count atomic.Int64
			fs.SetHook(func(string, string) error {
				if at := count.Add(1); first <= at && at < first+length {
					return syscall.EIO
				}
				return nil
			})
			liveOneLife(t, fs, policy, ledgers)
			reached = count.Load() >= first
			losePower(t, fs, ledgers)("recovery").requireRecovers(t, policy, ledgers)
		})
	}
}

func TestAStalledSyncHoldsWritersWithinASecond(t *testing.T) {
	t.Parallel()
	fs, ledgers := vfstest.New(), newLedgers(1)
	n, resume := startLogging(t, fs, "everysec"), make(chan struct{})
	fs.SetHook(func(op, _ string) error {
		if op == "sync" {
			<-resume
		}
		return nil
	})
	c, done := n.dial(t), make(chan struct{})
	waiting := func() bool { return n.store.Status().AOFDelays > 0 }
	go func() {
		defer close(done)
		for ticks := time.Tick(5 * time.Millisecond); !waiting(); <-ticks {
			_, _ = ledgers[0].write(c) // only acknowledged writes count
		}
	}()
	harness.Eventually(t, "a writer waits for the disk", waiting)
	stalled := losePower(t, fs, ledgers)("stalled")
	close(resume)
	<-done
	require.NotEmpty(t, stalled.acks[0])
	stalled.requireRecovers(t, "everysec", ledgers)
}

func TestAfterSyncWaitsForTheDisk(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"everysec", "no"} {
		fs, ledgers := vfstest.New(), newLedgers(1)
		n, synced := startLogging(t, fs, policy), make(chan error, 1)
		for range 20 {
			_, err := ledgers[0].write(n.Client)
			require.NoError(t, err)
		}
		n.store.AfterSync(func(err error) { synced <- err })
		require.NoError(t, <-synced)
		losePower(t, fs, ledgers)(policy).requireRecovers(t, "always", ledgers)
	}
}
