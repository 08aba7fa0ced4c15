package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
)

// rowTimeout keeps a row that hangs from taking the run with it.
const rowTimeout = 4 * time.Minute

// A session is one run of the comparison.
type session struct {
	programs  []program
	cores     []int // that this process was allowed at its start; none where it cannot pin
	rounds    int
	turn      time.Duration
	shrink    int // divides the sizes
	nodeDir   string
	reference string // the bare server's name
	log       io.Writer

	current *testbed
	// A setup is given up once it has failed to open, or two of its rows in a row have failed.
	failures  int
	failedAt  setup
	lastError error
}

// measure goes on past a row that fails, and passes on each outcome as it comes.
func (s *session) measure(ctx context.Context, rows []row, record func(report.Outcome)) {
	defer s.closeTestbed()
	started := time.Now()
	groupStarted := started
	for i, r := range rows {
		fmt.Fprintf(s.log, "[%d/%d] %s: ", i+1, len(rows), r.id())
		rowStarted := time.Now()
		figures, err := s.measureRow(ctx, r.shrunk(s.shrink))
		if ctx.Err() != nil {
			fmt.Fprintln(s.log, "interrupted")
			return
		}
		o := report.Judge(r.spec(s.reference), figures, err)
		o.Method, o.Seconds = s.method(), time.Since(rowStarted).Seconds()
		fmt.Fprintf(s.log, "%s [%.0f s]\n", o.Summary(), o.Seconds)
		record(o)
		if i+1 == len(rows) || rows[i+1].group != r.group {
			fmt.Fprintf(s.log, "== %s took %v, %v in all\n", r.group, time.Since(groupStarted).Round(time.Second), time.Since(started).Round(time.Second))
			groupStarted = time.Now()
		}
	}
}

func (s *session) measureRow(ctx context.Context, r row) (_ map[string]report.Figure, err error) {
	if s.failedAt != r.setup {
		s.failures = 0
	} else if s.failures >= 2 {
		return nil, fmt.Errorf("not tried, after this: %w", s.lastError)
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(r.timeout, rowTimeout)+30*time.Duration(s.rounds)*s.turn)
	defer cancel()
	defer func() {
		if bug := recover(); bug != nil {
			err = fmt.Errorf("panic: %v", bug)
		}
		if err == nil || errors.Is(err, report.ErrUnavailable) {
			s.failures = 0
			return
		}
		s.closeTestbed()
		s.failures++
		s.failedAt = r.setup
		s.lastError = err
	}()
	if s.current == nil || s.current.setup != r.setup {
		s.closeTestbed()
		s.current, err = s.openTestbed(ctx, r.setup)
		if err != nil {
			s.failures++
			return nil, err
		}
	}
	return r.metric.measure(ctx, s.current, r)
}

func (s *session) closeTestbed() {
	if s.current != nil {
		s.current.close()
		s.current = nil
	}
}

func (s *session) method() string {
	method := fmt.Sprintf("%d rounds of %g s", s.rounds, s.turn.Seconds())
	if s.shrink > 1 {
		method += fmt.Sprintf(", at 1/%d of the stated sizes", s.shrink)
	}
	return method
}
