package differential

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	fillerDB  = databases
	briefLife = 20 // milliseconds
	mover     = `local n = redis.call('SCARD', KEYS[1]); redis.pcall('SPOP', KEYS[1]); return redis.pcall('RPUSH', ARGV[1], n, redis.call('TIME')[2])`
)

// link is a primary and its replica, with a proxy between them.
type link struct {
	*generator
	t                *testing.T
	primary, replica *harness.Server
	proxy            *harness.Proxy
	writer           *harness.Client
	fillers          int
}

func TestReplicasEndEqualUnderCutsAndKills(t *testing.T) {
	darter := func(shards int) func(*testing.T) *harness.Server {
		return func(t *testing.T) *harness.Server { return harness.Darter(t, shards, "--repl-backlog-size", "64kb") }
	}
	peer := func(peer harness.Peer) func(*testing.T) *harness.Server {
		return func(t *testing.T) *harness.Server {
			return peer.Start(t, "--repl-backlog-size", "64kb", "--repl-diskless-sync-delay", "0")
		}
	}
	redis := peer(harness.Redis88)
	for name, pair := range map[string][2]func(*testing.T) *harness.Server{
		"darter-2-to-5": {darter(2), darter(5)}, "darter-5-to-1": {darter(5), darter(1)},
		"redis-to-darter": {redis, darter(2)}, "darter-to-redis": {darter(2), redis},
		"valkey-to-darter": {peer(harness.Valkey91), darter(2)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := &link{t: t, primary: pair[0](t), replica: pair[1](t), generator: &generator{Rand: harness.Rand(t), tested: families}}
			l.proxy = harness.NewProxy(t, l.primary.Addr)
			l.replica.Flags = append(l.replica.Flags, "--replicaof", "127.0.0.1", strconv.Itoa(l.proxy.Port))
			l.replica.Dial(t).Must("REPLICAOF", "127.0.0.1", l.proxy.Port)
			l.connect()
			for round := range harness.Rounds(5, 60) {
				l.fault(round)
				l.write()
				l.compare()
			}
			l.fill(40)
			l.compare()
			require.NotEqual(t, "0", l.writer.Info("stats")["evicted_keys"])
			require.NotContains(t, l.replica.Log(), "cannot apply")
			require.NotContains(t, l.replica.Log(), "CRITICAL")
		})
	}
}

// connect limits the primary's memory, so that filler keys are evicted.
func (l *link) connect() {
	l.writer = l.primary.Dial(l.t)
	used, err := strconv.Atoi(l.writer.Info("memory")["used_memory"])
	require.NoError(l.t, err)
	l.writer.Must("CONFIG", "SET", "maxmemory-policy", "volatile-ttl", "maxmemory", used+2<<20)
}

func (l *link) fault(round int) {
	switch round % 5 {
	case 0, 1, 3:
		l.proxy.CutAfter(1 + l.IntN(20_000))
	case 2:
		l.replica.Kill()
		l.write()
		l.proxy.CutAfter(1 + l.IntN(2000))
		l.replica.Restart()
	case 4:
		l.writer.Must("SAVE")
		l.write()
		l.primary.Kill()
		l.primary.Restart()
		l.connect()
	}
}

func (l *link) write() {
	waiter := l.primary.Dial(l.t)
	defer waiter.Close()
	for range 5 {
		waiter.Send("BLMOVE", "lists:0", "lists:1", "LEFT", "RIGHT", 0)
		waiter.Send("BZPOPMIN", "zsets:0", "zsets:1", 0)
	}
	for range 150 {
		var requests [][]string
		for _, c := range l.batch() {
			if l.primary.Path == harness.Binary(l.t) || !redisReplicatesWrongly(c.args) {
				requests = append(requests, c.args)
			}
		}
		if l.chance(20) {
			requests = append(requests, []string{"PEXPIRE", l.keyOf(pick(l.Rand, families)), strconv.Itoa(1 + l.IntN(briefLife))})
		}
		if l.chance(10) {
			requests = append(requests, []string{"EVAL", mover, "1", "sets:0", "lists:0"})
		}
		l.writer.Pipeline(requests...)
	}
	l.writer.Do("CLIENT", "KILL", "TYPE", "normal")
	l.fill(4)
}

func (l *link) fill(n int) {
	l.writer.Must("SELECT", fillerDB)
	for range n {
		l.fillers++
		l.writer.Do("SET", fmt.Sprint("filler:", l.fillers), strings.Repeat("f", 100_000), "EX", 600)
	}
	l.writer.Must("SELECT", 0)
}

func (l *link) compare() {
	limit := l.writer.Must("CONFIG", "GET", "maxmemory").Strings()[1]
	l.writer.Must("CONFIG", "SET", "maxmemory", 0)
	// The brief keys must be gone, so that none goes between two reads.
	for db, end := 0, time.Now().Add((briefLife+2)*time.Millisecond); db < databases; db++ {
		harness.Eventually(l.t, "brief keys are due", func() bool { return time.Now().After(end) })
		touch := []string{"EXISTS"}
		for _, f := range families {
			for i := range keysPerFamily {
				touch = append(touch, fmt.Sprintf("%s:%d", f.name, i))
			}
		}
		l.writer.Pipeline([]string{"SELECT", strconv.Itoa(db)}, touch)
	}
	replica := l.replica.Dial(l.t)
	defer replica.Close()
	harness.AwaitReplica(l.t, l.writer, replica)
	r := &run{t: l.t, reference: l.writer, subjects: []subject{{replica, "the replica"}}}
	if l.replica.Path != harness.Binary(l.t) {
		r.reference, r.subjects = replica, []subject{{l.writer, "the primary"}} // the comparisons allow for a peer as the reference
	}
	r.send(plain("SELECT", strconv.Itoa(fillerDB)), command{[]string{"KEYS", "*"}, unordered})
	if l.primary.Path == harness.Binary(l.t) {
		r.compareKeyspaces(contents)
	} else {
		r.compareKeyspaces(contentsThatRedisReplicates)
	}
	l.writer.Must("CONFIG", "SET", "maxmemory", limit)
}

// contentsThatRedisReplicates leaves out a consumer that has only tried to claim, which the peers
// do not replicate, and a group's counts, which Valkey works out otherwise than Redis 8.8.
func contentsThatRedisReplicates(kind, key string) []command {
	reads := contents(kind, key)
	if kind == "stream" {
		reads[1].compare = func(want, got harness.Reply) bool {
			return slices.EqualFunc(want.Elems, got.Elems, func(a, b harness.Reply) bool {
				return exact(a.Field("name"), b.Field("name")) && exact(a.Field("pending"), b.Field("pending")) &&
					exact(a.Field("last-delivered-id"), b.Field("last-delivered-id"))
			})
		}
	}
	return reads
}
