package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// slowTimeout bounds a save, a resync, a failover or a rebalance.
	slowTimeout = 3 * time.Minute
	// Asking more often would take the cores from what is being timed.
	pollInterval = 25 * time.Millisecond
)

// says reports whether the reply to a command has all of some lines.
func (s *server) says(ctx context.Context, command []string, lines ...string) bool {
	reply, err := s.target.Do(ctx, command...)
	return err == nil && !slices.ContainsFunc(lines, func(line string) bool { return !strings.Contains(reply, line+"\r\n") })
}

// info returns a number from a section of INFO.
func (s *server) info(ctx context.Context, section, field string) (int64, error) {
	reply, err := s.target.Do(ctx, "INFO", section)
	if err != nil {
		return 0, err
	}
	_, rest, found := strings.Cut(reply, "\n"+field+":")
	if !found {
		return 0, fmt.Errorf("INFO %s has no %s", section, field)
	}
	value, _, _ := strings.Cut(rest, "\r")
	return strconv.ParseInt(value, 10, 64)
}

func (s *server) keys(ctx context.Context) (int64, error) {
	reply, err := s.target.Do(ctx, "DBSIZE")
	if err != nil {
		return 0, err
	}
	return strconv.ParseInt(strings.Trim(reply, ":\r\n"), 10, 64)
}

// empty says SYNC, or Valkey would free the keys in the background while it is being timed.
func (s *server) empty(ctx context.Context) error {
	_, err := s.target.Do(ctx, "FLUSHALL", "SYNC")
	return err
}

// countKeys counts none for a server that does not answer.
func countKeys(ctx context.Context, servers ...*server) (total int) {
	for _, s := range servers {
		keys, _ := s.keys(ctx)
		total += int(keys)
	}
	return total
}

// sendEach pipelines n commands, each made from its number, and leaves out those that are nil.
func (s *server) sendEach(ctx context.Context, n int, command func(int) []string) error {
	const pipeline = 1000
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := s.target.Connect(ctx)
	for i := 0; i < n && err == nil; i++ {
		if args := command(i); args != nil {
			conn.Queue(args...)
		}
		if (i+1)%pipeline == 0 || i+1 == n {
			_, err = conn.Flush()
		}
	}
	return err
}

func await(ctx context.Context, what string, condition func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, slowTimeout)
	defer cancel()
	for !condition() {
		if err := sleep(ctx, pollInterval); err != nil {
			return fmt.Errorf("waiting until %s: %w", what, err)
		}
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

func milliseconds(since time.Time) float64 { return time.Since(since).Seconds() * 1000 }
