package control

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/engine/pace"
)

// reportsPerTimeout leaves room for several to be lost.
const reportsPerTimeout = 8

// shortestSearch is the first wait between reports while a leader is expected soon.
const shortestSearch = 10 * time.Millisecond

// Announce has the node report now, since it has news.
func (m *Member) Announce() { pace.Signal(m.news) }

// Leader returns the node that last answered as Raft's leader, or "".
func (m *Member) Leader() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.leader
}

// keepReporting never waits for an answer, so a leader that has frozen costs no time.
func (m *Member) keepReporting(ctx context.Context) {
	current, err := m.Await(ctx, func(*layout.Map) bool { return true })
	if err != nil {
		return
	}
	var joined, registered, urgent bool
	timeout, began := current.Policy.Timeout, time.Now()
	interval, sent := timeout/reportsPerTimeout, map[string]*outstanding{}
	for serial := uint64(1); ctx.Err() == nil; serial++ {
		current, changed := m.Watch()
		request := reportRequest{m.options.Report(), current.Epoch}
		if n := current.Node(m.ID); n != nil {
			joined = true
			registered = registered || n.Boot == m.Boot
		}
		if joined {
			request.Cluster = current.Cluster
		}
		request.Registered = registered
		request.Process, request.Serial = m.Process, serial
		m.mu.Lock()
		targets, wait := []string{m.leader}, interval
		if m.resigned || time.Since(m.heardAt) > interval*3/2 {
			targets, wait = current.Voters, interval/2
		}
		if m.resigned {
			// The next leader is usually ready within moments, so the waits start short and double.
			wait = min(wait, max(time.Since(m.resignedAt), shortestSearch))
		} else if m.heardAt.IsZero() {
			// So is the first, if this node has come before its election.
			wait = min(wait, max(time.Since(began), shortestSearch))
		}
		m.mu.Unlock()
		if m.leading.Load() != nil {
			targets = []string{m.ID}
		}
		for _, target := range targets {
			if sent[target] == nil {
				sent[target] = new(outstanding)
			}
			if o := sent[target]; urgent || !o.backedUp(timeout) {
				o.count.Add(1)
				o.lastAt = time.Now()
				go func() {
					defer o.count.Add(-1)
					m.report(ctx, target, request, timeout)
				}()
			}
		}
		urgent = true
		select {
		case <-ctx.Done():
		case <-m.news:
		case <-changed:
		case <-time.After(wait):
			urgent = false
		}
	}
}

// outstanding is the reports that one node has yet to answer. Each takes a connection, and
// so a handshake: at the full rate they would keep a node that has fallen behind from catching up.
type outstanding struct {
	count  atomic.Int32
	lastAt time.Time
}

func (o *outstanding) backedUp(timeout time.Duration) bool {
	return o.count.Load() >= 2 && time.Since(o.lastAt) < timeout/4
}

func (m *Member) report(ctx context.Context, target string, request reportRequest, timeout time.Duration) {
	// The margin allows for clocks that run at different speeds.
	until := time.Now().Add(timeout * 9 / 10)
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	var reply reportReply
	var err error
	if target == m.ID {
		reply, err = m.answerReport(ctx, request)
	} else {
		reply, err = reportCall.Call(ctx, m.bus, target, request)
	}
	if err != nil {
		if err.Error() == errNotLeader.Error() {
			m.forgetLeader(target)
		}
		return
	}
	m.mu.Lock()
	m.leader, m.heardAt, m.resigned = target, time.Now(), false
	m.accepted = m.accepted || reply.Standing == planner.Registered
	m.mu.Unlock()
	m.learn(reply.Map)
	switch reply.Standing {
	case planner.Refused:
		m.options.Quit(m.errRunningAt(reply.Other))
	case planner.Waiting:
	case planner.Registered:
		if reply.Other != "" {
			m.noteCopyAt(reply.Other)
		}
		m.options.Heard(until, reply.Leased)
	}
}

// forgetLeader has the node look for the next at once, if the one that it knew has said that it leads no more.
func (m *Member) forgetLeader(former string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leader == former && !m.resigned {
		m.resigned, m.resignedAt = true, time.Now()
		m.Announce()
	}
}

// mapRequest asks for a node's map, once that is newer than an epoch or a time has passed.
type mapRequest struct {
	After uint64
	Wait  time.Duration
}

func (m *Member) answerMap(ctx context.Context, request mapRequest) (*layout.Map, error) {
	ctx, cancel := context.WithTimeout(ctx, request.Wait)
	defer cancel()
	if current, err := m.Await(ctx, func(next *layout.Map) bool { return next.Epoch > request.After }); err == nil {
		return current, nil
	}
	return nil, nil //nolint:nilnil // There is nothing new.
}

func (m *Member) fetch(ctx context.Context, node string, wait time.Duration) error {
	request := mapRequest{Wait: wait}
	if current := m.Map(); current != nil {
		request.After = current.Epoch
	}
	ctx, cancel := context.WithTimeout(ctx, wait+time.Second)
	defer cancel()
	next, err := mapCall.Call(ctx, m.bus, node, request)
	m.learn(next)
	return err
}

// keepWatching gets each map as soon as it is committed, and not with the next report.
func (m *Member) keepWatching(ctx context.Context) {
	for ctx.Err() == nil {
		if leader := m.Leader(); leader == "" || leader == m.ID || m.fetch(ctx, leader, time.Second) != nil {
			_ = pace.Sleep(ctx, 100*time.Millisecond)
		}
	}
}

// keepFinding looks for the nodes that gossip lacks, and for a newer map while no leader answers.
func (m *Member) keepFinding(ctx context.Context) {
	complaint := ""
	for delay := 50 * time.Millisecond; ctx.Err() == nil; delay = min(2*delay, time.Second) {
		if err := m.find(ctx); err == nil {
			complaint = ""
		} else if err.Error() != complaint && delay == time.Second && ctx.Err() == nil {
			complaint = err.Error()
			slog.Warn("this node is not in touch with the cluster; trying again", "cause", err)
		}
		_ = pace.Sleep(ctx, delay)
	}
}

func (m *Member) find(ctx context.Context) (err error) {
	current, g := m.Map(), m.gossip.Load()
	m.mu.Lock()
	lost := current == nil || time.Since(m.heardAt) > current.Policy.Timeout
	if lost && current != nil {
		err = errors.New("no majority of the voters answers")
	}
	m.mu.Unlock()

	var addresses []string
	if lost && m.options.Seeds != nil {
		seeds, seedErr := m.options.Seeds(ctx)
		addresses = seeds
		if current == nil {
			err = seedErr
		}
	}
	if current != nil {
		others := slices.DeleteFunc(slices.Clone(current.Nodes), func(n layout.Node) bool {
			return n.ID == m.ID || !lost && m.gossipedAddress(n.ID) != ""
		})
		if len(others) > 0 {
			addresses = append(addresses, m.address(others[rand.IntN(len(others))].ID))
		}
	}
	for _, address := range addresses {
		if g != nil {
			g.Join([]string{address})
		}
		if !lost {
			continue
		}
		if fetchErr := m.fetch(ctx, address, 0); current == nil {
			err = fetchErr
		}
	}
	return err
}
