package faults

import (
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const shortTimeout = 400 * time.Millisecond

// storm is the faults of one run. They pile up until the run heals them all.
type storm struct {
	*site
	*rand.Rand
	links  []link
	paused []*harness.Server
	// One node may lose its memory. Two could be all that have a write.
	killed bool
}

func (s *storm) strike(victim int) {
	node, others := s.Nodes[victim], slices.DeleteFunc(s.Perm(siteNodes), func(i int) bool { return i == victim })
	if !node.Running() || slices.Contains(s.paused, node) {
		return
	}
	note := func(fault string) { s.t.Logf("  %s %s: %s", time.Now().Format("15:04:05.000"), node.Addr, fault) }
	switch kind := s.IntN(8); {
	case kind == 0 && !s.killed:
		note("killed")
		node.Kill()
		s.killed = true
	case kind == 1 && !s.killed:
		note("restarted empty")
		node.Kill()
		node.Restart()
		s.killed = true
	case kind <= 2:
		note("paused")
		node.Signal(syscall.SIGSTOP)
		s.paused = append(s.paused, node)
	case kind == 3:
		note("cut off")
		s.links = append(s.links, between(victim, others...)...)
	case kind == 4:
		note("cut off from some")
		s.links = append(s.links, between(victim, others[:1+s.IntN(3)]...)...)
	case kind == 5:
		note("cut off with another")
		s.links = slices.Concat(s.links, between(victim, others[1:]...), between(others[0], others[1:]...))
	case kind == 6:
		note("unheard")
		for _, other := range others {
			s.links = append(s.links, link{victim, other})
		}
	default:
		note("deaf")
		for _, other := range others {
			s.links = append(s.links, link{other, victim})
		}
	}
	cut(s.t, s.links...)
}

// run is one seeded history. The first fault hits a primary, and the others any node, the leader more often.
// In half of the runs, half of the slots are on the move.
func (s *site) run(seed uint64) verdict {
	s.t.Logf("run %d", seed)
	st, h := &storm{site: s, Rand: rand.New(rand.NewPCG(seed, clients))}, record(s.t, s.Cluster, seed)
	wait := func(least, most float64) {
		time.Sleep(time.Duration((least + st.Float64()*(most-least)) * float64(s.timeout)))
	}
	primary, leader := s.group(h.keys[st.IntN(len(h.keys))])[0], s.leader()
	if st.IntN(2) == 0 {
		s.t.Logf("  scaling to %d", 3-s.groups)
		s.limitMoves([]string{"0", "2000", "5000"}[st.IntN(3)])
		s.scale(3 - s.groups)
	}
	st.strike(primary)
	for range st.IntN(3) {
		wait(0, 1.25)
		st.strike([]int{leader, st.IntN(siteNodes), st.IntN(siteNodes)}[st.IntN(3)])
	}
	wait(1, 2.5)
	for _, node := range st.paused {
		node.Signal(syscall.SIGCONT)
	}
	s.limitMoves("0")
	s.heal()
	v := h.judge(s.t)
	harness.CompareCopies(s.t, s.Nodes...)
	for _, node := range s.Nodes {
		node.Ask("FLUSHALL") // replicas refuse
	}
	return v
}

func TestQuorumModeIsLinearizableUnderFaults(t *testing.T) {
	inNamespaces(t, func() {
		s, seed := newSite(t, shortTimeout), harness.Seed(t)
		for i := range harness.Rounds(2, 100) {
			require.Zero(t, s.run(seed+uint64(i)))
		}
		t.Logf("failovers: %d by timeout, %d by restart; moves: %d done, %d aborted", s.count("cluster_failovers_timeout"),
			s.count("cluster_failovers_restart"), s.count("cluster_moves_done"), s.count("cluster_moves_aborted"))
	})
}

func TestAsyncModeFailsTheSameCheck(t *testing.T) {
	inNamespaces(t, func() {
		s, seed := newSite(t, shortTimeout), harness.Seed(t)
		s.Nodes[0].Ask("CONFIG", "SET", "replication-mode", "async")
		for i := range 40 {
			if v := s.run(seed + uint64(i)); v.lost > 0 {
				require.NotEmpty(t, v.illegal)
				return
			}
		}
		t.Fatal("no write was lost, so the faults are too mild to show anything")
	})
}
