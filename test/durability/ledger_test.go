package durability

import (
	"cmp"
	"fmt"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// A ledger is one client's writes. None is idempotent, so a write that is replayed
// twice shows as well as one that is lost.
type ledger struct {
	name string
	kind int

	mu      sync.Mutex
	sent    int64
	applied int64 // the count in the last reply
	acks    []ack
}

type ack struct {
	count          int64
	sent, received time.Time
}

const (
	plainWrites = iota
	transactions
	scripts
	kindsOfWrite
)

func newLedgers(n int) (all []*ledger) {
	for i := range n {
		all = append(all, &ledger{name: fmt.Sprint("client", i), kind: i % kindsOfWrite})
	}
	return all
}

func (l *ledger) keys() []string { return []string{l.name + ":a", l.name + ":b", l.name + ":list"} }

func (l *ledger) commands() [][]string {
	k := l.keys()
	switch l.kind {
	case transactions:
		return [][]string{{"MULTI"}, {"INCR", k[0]}, {"RPUSH", k[2], "x"}, {"INCR", k[1]}, {"EXEC"}}
	case scripts:
		const script = `redis.call('incr', KEYS[1]) redis.call('rpush', KEYS[3], 'x') return redis.call('incr', KEYS[2])`
		return [][]string{append([]string{"EVAL", script, "3"}, k...)}
	}
	return [][]string{{"INCR", k[0]}}
}

// write makes one write, and returns the error reply if it got one.
func (l *ledger) write(c *harness.Client) (refusal string, err error) {
	l.mu.Lock()
	l.sent++
	l.mu.Unlock()
	sent := time.Now()
	replies, err := c.TryPipeline(l.commands()...)
	if err != nil {
		return "", err
	}
	reply := replies[len(replies)-1]
	if reply.IsError() {
		return reply.Text, nil
	}
	if l.kind == transactions {
		reply = reply.Elems[0]
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.applied, err = strconv.ParseInt(reply.Text, 10, 64)
	l.acks = append(l.acks, ack{l.applied, sent, time.Now()})
	return "", err
}

func (l *ledger) acknowledged() []ack {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.acks
}

// count returns how many of the writes a server holds, each of which must be whole.
func (l *ledger) count(t *testing.T, c *harness.Client) int64 {
	t.Helper()
	k := l.keys()
	counters := c.Must("MGET", k[0], k[1]).Elems
	n, err := strconv.ParseInt(cmp.Or(counters[0].Text, "0"), 10, 64)
	require.NoError(t, err)
	if l.kind != plainWrites {
		require.Equal(t, counters[0].Text, counters[1].Text, "%s has half a transaction", l.name)
		require.Equal(t, n, c.Int("LLEN", k[2]), "%s has half a transaction", l.name)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	require.LessOrEqual(t, n, l.sent, "%s has more writes than it sent", l.name)
	return n
}

// requireKept requires that a server holds the acknowledged writes, less at most the
// last stretch of them that is this long.
func (l *ledger) requireKept(t *testing.T, c *harness.Client, acks []ack, mayLose time.Duration) {
	t.Helper()
	n := l.count(t, c)
	for _, a := range acks {
		if a.count > n {
			require.Positive(t, mayLose, "%s has %d writes, but write %d was acknowledged", l.name, n, a.count)
			require.LessOrEqual(t, acks[len(acks)-1].sent.Sub(a.received), mayLose, "the writes that %s lost", l.name)
			return
		}
	}
}

func awaitJobs(t *testing.T, c *harness.Client) {
	t.Helper()
	harness.Eventually(t, "the background jobs have ended", func() bool {
		info := c.Info("persistence")
		return info["rdb_bgsave_in_progress"] == "0" && info["aof_rewrite_in_progress"] == "0"
	})
}

func fill(c *harness.Client, keys int) {
	c.Must("EVAL", `for i = 1, ARGV[1] do redis.call('set', 'filler:' .. i, string.rep(i, 8)) end`, 0, keys)
}
