package faults

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// move is the second group giving all its slots to the first.
type move struct {
	*site
	key            string // one that moves
	source, target []int
	leader         int
}

// The steps each start the move, and return while it is stuck at that step.
var steps = []struct {
	name  string
	reach func(m *move)
}{
	{"connecting", func(m *move) {
		cut(m.t, between(m.source[0], m.target[0])...)
		m.scale(1)
		harness.Eventually(m.t, "the map has the move", func() bool { return m.count("cluster_moves_active") == 1 })
	}},
	{"copying", (*move).startSlowly},
	{"confirming", func(m *move) {
		m.startSlowly()
		cut(m.t, between(m.target[0], m.target[1:]...)...)
		m.limitMoves("0")
		conns := connections{}
		defer conns.close()
		harness.Eventually(m.t, "the source holds the slots", func() bool {
			_, err := conns.exchange(m.Nodes[m.source[0]].Addr, harness.Encode("LLEN", m.key))
			return err != nil
		})
	}},
	{"committing", func(m *move) {
		before := m.logged("sent slots")
		m.startSlowly()
		cut(m.t, between(m.source[0], m.leader)...)
		m.limitMoves("0")
		harness.Eventually(m.t, "the target has it all", func() bool { return m.logged("sent slots") > before })
	}},
	{"committed", func(m *move) {
		before := m.count("cluster_moves_done")
		m.startSlowly()
		cut(m.t, between(m.target[0], m.leader)...) // so the target does not hear of it
		m.limitMoves("0")
		harness.Eventually(m.t, "the owner has changed", func() bool { return m.count("cluster_moves_done") > before })
	}},
}

func (m *move) startSlowly() {
	before := m.logged("sending slots")
	m.limitMoves("1")
	m.scale(1)
	harness.Eventually(m.t, "the snapshot is under way", func() bool { return m.logged("sending slots") > before })
}

// logged counts a message in the source's log.
func (m *move) logged(message string) int { return strings.Count(m.Nodes[m.source[0]].Log(), message) }

// prepare returns a move in which the leader is neither end.
func (s *site) prepare(keys []string) *move {
	for {
		m := &move{site: s, leader: s.leader()}
		for _, key := range keys {
			if group := s.group(key); strings.TrimLeft(s.Nodes[group[0]].Ask("CLUSTER", "MYSHARDID").Text, "0") == "1" {
				m.target = group
			} else {
				m.source, m.key = group, key
			}
		}
		i := slices.IndexFunc([][]int{m.source, m.target}, func(group []int) bool { return group[0] == m.leader })
		if i < 0 {
			return m
		}
		successor := s.Nodes[[][]int{m.source, m.target}[i][1]]
		require.Equal(s.t, "+OK", successor.Ask("CLUSTER", "FAILOVER").String())
		harness.Eventually(s.t, "it has taken over", func() bool { return successor.Ask("ROLE").Elems[0].Text == "master" })
		s.Settle(2)
	}
}

func TestKillAtAnyStepOfAMoveLosesNothing(t *testing.T) {
	inNamespaces(t, func() {
		victims := []string{"source", "target", "leader"}
		s, random := newSite(t, time.Second), harness.Rand(t)
		cases := len(steps) * len(victims)
		for _, i := range random.Perm(cases)[:harness.Rounds(1, cases)] {
			step, victim := steps[i/len(victims)], i%len(victims)
			name := fmt.Sprint("the ", victims[victim], " is killed while the move is ", step.name)
			t.Log(name)
			if s.groups == 1 {
				s.scale(2)
				s.Settle(2)
			}
			h := record(t, s.Cluster, random.Uint64())
			m := s.prepare(h.keys)
			step.reach(m)
			s.Nodes[[]int{m.source[0], m.target[0], m.leader}[victim]].Kill()
			cut(t)
			s.limitMoves("0")
			s.Settle(1)
			s.heal()
			require.Zero(t, h.judge(t), name)
			harness.CompareCopies(t, s.Nodes...)
		}
	})
}
