package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	diskTimeout = 600 * time.Millisecond
	zones       = 3
)

// mishaps are the faults of disks, folders and zones. Each spoils at most one of a group's three
// copies, so none may lose an acknowledged write. Each may leave nodes down.
var mishaps = []struct {
	name   string
	happen func(*mishap)
}{
	{"wiped", func(m *mishap) { m.spoil(m.victims(), (*harness.Server).Wipe) }},
	{"cloned", (*mishap).clone},
	{"shortened", func(m *mishap) { m.spoil(m.victims(), m.shorten) }},
	{"full", (*mishap).fillDisks},
	{"restored", func(m *mishap) { m.spoil(m.victims(), m.restore) }},
	{"zone", (*mishap).loseZone},
	{"founder", func(m *mishap) { m.spoil(m.Nodes[:1], (*harness.Server).Wipe) }},
	{"slow", (*mishap).slowDisks},
	{"crashed", (*mishap).crashAgainAndAgain},
}

// mishap is one run: a new cluster of two groups of three, in quorum mode under appendfsync always.
type mishap struct {
	*history
	*rand.Rand
	t         *testing.T
	groups    [][]*harness.Server // as they were before the fault, each with its primary first
	backups   map[*harness.Server]string
	clonePort int
}

func TestNothingAcknowledgedIsLostWhileMostCopiesAreWhole(t *testing.T) {
	if harness.Rounds(0, 1) == 0 {
		t.Parallel() // the long runs need the machine to themselves
	}
	first := harness.Seed(t)
	for i := range harness.Rounds(3, 100) {
		// A run depends on its seed alone, and TEST_SEED makes it the first.
		seed := first + uint64(i)
		kind := mishaps[seed%uint64(len(mishaps))]
		t.Run(fmt.Sprint(kind.name, "-", seed), func(t *testing.T) {
			m := newMishap(t, seed)
			kind.happen(m)
			m.heal()
			require.Zero(t, m.judge(t))
		})
	}
}

func newMishap(t *testing.T, seed uint64) *mishap {
	m := &mishap{t: t, Rand: rand.New(rand.NewPCG(seed, clients)), backups: map[*harness.Server]string{}, clonePort: harness.FreePort(t)}
	millis := strconv.FormatInt(diskTimeout.Milliseconds(), 10)
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "2", "--cluster-node-timeout", millis,
		"--replication-mode", "quorum", "--replication-ack-timeout", millis, "--appendonly", "yes", "--appendfsync", "always")
	c.Prepare = func(launch *harness.Launch) { launch.Dir = harness.SmallDisk(t) }
	for i := range siteNodes {
		c.Add("--cluster-zone", fmt.Sprint("zone", i%zones))
	}
	settleWhole(t, c, 2)
	awaitVoters(t, c, 5)
	m.history = record(t, c, seed, fmt.Sprint("127.0.0.1:", m.clonePort))
	m.diskErrors.Store(true)

	// The backups are older than many writes, and may be of an earlier primary's time.
	for _, node := range c.Nodes {
		m.backups[node] = m.copyAtOneMoment(node)
	}
	ofEachGroup := []string{tags[0], tags[len(tags)-1]}
	for _, tag := range ofEachGroup {
		settleWhole(t, c, 2)
		promote(t, m.anyOf(c.Group(tag)))
	}
	m.awaitWrites(t)
	m.wait(0.25, 1)
	settleWhole(t, c, 2)
	for _, tag := range ofEachGroup {
		m.groups = append(m.groups, c.Group(tag))
	}
	return m
}

func (m *mishap) note(what string, nodes ...*harness.Server) {
	m.t.Helper()
	for _, node := range nodes {
		what += " " + node.Addr
	}
	m.t.Log(time.Now().Format("15:04:05.000"), what)
}

// wait takes between so many node timeouts.
func (m *mishap) wait(least, most float64) {
	time.Sleep(time.Duration((least + m.Float64()*(most-least)) * float64(diskTimeout)))
}

func (m *mishap) heads() bool { return m.IntN(2) == 0 }

func (m *mishap) anyOf(nodes []*harness.Server) *harness.Server { return nodes[m.IntN(len(nodes))] }

// victims returns a node of one group or of each. Most are primaries.
func (m *mishap) victims() (nodes []*harness.Server) {
	for _, i := range m.Perm(len(m.groups))[:1+m.IntN(len(m.groups))] {
		group := m.groups[i]
		nodes = append(nodes, m.anyOf([]*harness.Server{group[0], m.anyOf(group)}))
	}
	return nodes
}

// copyAtOneMoment copies a node's folder as a snapshot of its volume would.
func (m *mishap) copyAtOneMoment(node *harness.Server) string {
	node.Signal(syscall.SIGSTOP)
	defer node.Signal(syscall.SIGCONT)
	return harness.CopyFolder(m.t, node.Dir)
}

func (m *mishap) crash(nodes ...*harness.Server) {
	m.t.Helper()
	m.note("killing", nodes...)
	harness.KillAll(nodes...)
}

// start restarts the nodes that are down, in any order and with gaps.
func (m *mishap) start(nodes ...*harness.Server) {
	m.t.Helper()
	for _, i := range m.Perm(len(nodes)) {
		if m.IntN(6) == 0 {
			m.wait(0, 2)
		}
		if !nodes[i].Running() {
			m.note("starting", nodes[i])
			harness.KillAll(nodes[i]) // it fails the test if the node died unasked
			nodes[i].Restart()
		}
	}
}

// spoil kills the victims, or all nodes, damages the victims' folders, and starts each with its original command.
func (m *mishap) spoil(victims []*harness.Server, damage func(*harness.Server)) {
	if m.heads() {
		m.crash(m.Nodes...)
	} else {
		m.crash(victims...)
		m.wait(0, 1.5)
	}
	m.note("damaging", victims...)
	for _, node := range victims {
		damage(node)
	}
	m.startAll()
	m.wait(1, 2)
}

// startAll starts an empty founder last. With none of its cluster running, it could not
// tell this start from its first.
func (m *mishap) startAll() {
	if founder := m.Nodes[0]; founder.IsWiped() {
		m.start(m.Nodes[1:]...)
	}
	m.start(m.Nodes...)
}

func (m *mishap) shorten(node *harness.Server) {
	if !node.ShortenAOF() {
		m.note("nothing to shorten after the last rewrite of", node)
	}
}

func (m *mishap) restore(node *harness.Server) { node.RestoreFolder(m.backups[node]) }

// clone starts a copy of a node's folder on another port, while the original answers or is
// paused. Then the group loses its primary, so it depends on whose acknowledgements were counted.
func (m *mishap) clone() {
	group := m.groups[m.IntN(len(m.groups))]
	primary, original := group[0], m.anyOf(group)
	launch := original.Launch
	launch.Dir, launch.Port = m.copyAtOneMoment(original), m.clonePort
	pause := func() {
		m.note("pausing", original)
		original.SignalIfRunning(syscall.SIGSTOP)
	}
	if m.heads() {
		pause()
		m.wait(0, 1.5)
	}
	original.MayExit = true
	clone := harness.StartOrBeRefused(m.t, launch)
	m.note("cloned", original, clone)
	m.wait(0.5, 1.5)
	pause()
	// Another replica is away, so that the primary needs one of the twins.
	away := group[1+slices.IndexFunc(group[1:], func(s *harness.Server) bool { return s != original })]
	if m.heads() {
		m.note("pausing", away)
		away.Signal(syscall.SIGSTOP)
	} else {
		m.crash(away)
	}
	m.wait(0.5, 2.5)
	m.crash(primary)
	if m.heads() {
		m.crash(clone)
	}
	original.SignalIfRunning(syscall.SIGCONT)
	away.SignalIfRunning(syscall.SIGCONT)
	m.start(away)
	m.wait(1.5, 3)
	m.crash(clone, original)
}

// fillDisks requires that the cluster goes on without the victims' disks.
func (m *mishap) fillDisks() {
	victims := m.victims()
	m.note("filling the disks of", victims...)
	for _, node := range victims {
		node.MayExit = true
		defer node.FillDisk()()
	}
	m.wait(1, 2)
	m.awaitWrites(m.t)
	if m.heads() {
		m.crash(m.Nodes...)
	}
}

// slowDisks has a primary die while some or all disks lag.
func (m *mishap) slowDisks() {
	for _, i := range m.Perm(siteNodes)[:1+m.IntN(siteNodes)] {
		delay := time.Duration(10+m.IntN(140)) * time.Millisecond
		m.note(fmt.Sprint("delaying syncs by ", delay, " on"), m.Nodes[i])
		defer m.Nodes[i].SlowDisk(delay)()
	}
	m.wait(1, 2)
	primary := m.groups[m.IntN(len(m.groups))][0]
	if m.heads() {
		m.crash(m.Nodes...)
	} else {
		m.crash(primary)
		m.wait(1, 4)
	}
	if m.heads() {
		m.note("wiping", primary)
		primary.Wipe()
	}
}

// loseZone requires that the other zones go on. The lost one may come back empty.
func (m *mishap) loseZone() {
	var lost []*harness.Server
	for i := m.IntN(zones); i < siteNodes; i += zones {
		lost = append(lost, m.Nodes[i])
	}
	m.crash(lost...)
	m.awaitWrites(m.t)
	if m.heads() {
		m.note("wiping", lost...)
		for _, node := range lost {
			node.Wipe()
		}
	}
}

// crashAgainAndAgain kills all nodes, also while they recover from the last time.
func (m *mishap) crashAgainAndAgain() {
	for range 1 + m.IntN(3) {
		m.crash(m.Nodes...)
		m.startAll()
		m.wait(0, 3)
	}
}

// heal starts the nodes that are down, and requires that the cluster becomes whole by itself.
func (m *mishap) heal() {
	m.startAll()
	settleWhole(m.t, m.Cluster, 2)
	m.awaitWrites(m.t)
}
