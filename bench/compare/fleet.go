package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// patience bounds a resync, a failover or a rebalance.
const patience = 5 * time.Minute

// A fleet is the servers that one row starts beside its stage's.
type fleet struct {
	*stage
	started []*server
}

func withFleet(measure func(context.Context, *fleet, row) (map[string]figure, error)) measurement {
	return func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		f := &fleet{stage: st}
		defer f.stop()
		return measure(ctx, f, r)
	}
}

// rivals returns the stage's darter and Redis. How other servers replicate is not known.
func (f *fleet) rivals() []*server { return f.servers[:2] }

func (f *fleet) sampleRivals(sample func(*server) (float64, error)) (map[string]figure, error) {
	two := *f.stage
	two.servers = f.rivals()
	return two.sampleEach(sample)
}

func (f *fleet) start(ctx context.Context, name string, flags ...string) (*server, error) {
	p := f.programs[slices.IndexFunc(f.programs, func(p program) bool { return p.name == name })]
	p.args = slices.Concat(p.args, flags)
	s, err := start(ctx, p, f.setup.shards, f.serverCores)
	if err == nil {
		f.started = append(f.started, s)
	}
	return s, err
}

func (f *fleet) stop() {
	for _, s := range f.started {
		s.stop()
	}
	f.started = nil
}

// says reports whether the reply to a command has all of some lines.
func (s *server) says(ctx context.Context, command []string, lines ...string) bool {
	reply, err := s.target.Do(ctx, command...)
	return err == nil && !slices.ContainsFunc(lines, func(line string) bool { return !strings.Contains(reply, line+"\r\n") })
}

// countKeys counts none for a server that does not answer.
func countKeys(ctx context.Context, servers ...*server) (total int) {
	for _, s := range servers {
		reply, _ := s.target.Do(ctx, "DBSIZE")
		keys, _ := strconv.Atoi(strings.Trim(reply, ":\r\n"))
		total += keys
	}
	return total
}

func await(ctx context.Context, what string, condition func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for !condition() {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting until %s: %w", what, ctx.Err())
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}

func milliseconds(since time.Time) float64 { return time.Since(since).Seconds() * 1000 }
