// Compare measures darter beside Redis, the floor and any other RESP servers,
// and reports whether each row of rows.go meets its goal.
//
// Every server is a child process on loopback. Neighbouring rows with the same
// setup share filled servers, and those with the same load share its rounds. A
// round gives each server a short turn, and a ratio is the median of the
// rounds' ratios, so that a change in the machine's speed falls on all alike.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

type options struct {
	darter, redis string
	others        []string
	only          []string
	rounds        int
	seconds       float64
	jsonPath      string
	list, strict  bool
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := command().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:               "compare",
		Short:             "Measure darter beside Redis, the floor and other servers",
		Args:              cobra.NoArgs,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	f := cmd.Flags()
	f.StringVar(&o.darter, "darter", "bin/darter", "darter's binary")
	f.StringVar(&o.redis, "redis", "redis-server", "Redis's binary")
	f.StringArrayVar(&o.others, "server", nil,
		"another server, as NAME=COMMAND LINE with {port}, and {dir} or {shards} if it needs them; tell it to bind to 127.0.0.1")
	f.StringSliceVar(&o.only, "only", nil, "groups or rows to run, by name or glob pattern (default all)")
	f.IntVar(&o.rounds, "rounds", 5, "turns that each server gets for each load")
	f.Float64Var(&o.seconds, "seconds", 0.5, "length of a turn")
	f.StringVar(&o.jsonPath, "json", "", "also write the report, with every round, to this file")
	f.BoolVar(&o.list, "list", false, "list the rows and run nothing")
	f.BoolVar(&o.strict, "strict", false, "fail if a row misses its goal")
	cmd.AddCommand(floorCommand())
	return cmd
}

func (o *options) run(ctx context.Context, stdout, stderr io.Writer) error {
	if o.rounds < 1 || o.rounds > 1000 || !(o.seconds >= 0.01 && o.seconds <= 600) {
		return errors.New("--rounds must be from 1 to 1000, and --seconds from 0.01 to 600")
	}
	selected, err := selectRows(allRows(), o.only)
	if err != nil {
		return err
	}
	if o.list {
		return listRows(stdout, selected)
	}
	s := &session{rounds: o.rounds, turn: time.Duration(o.seconds * float64(time.Second)), log: stderr}
	if s.programs, err = findPrograms(ctx, o); err != nil {
		return err
	}
	if s.cores, err = allowedCores(); err != nil {
		return err
	}
	// With a spare P, the runtime leaves the generator alone while it waits for
	// events. Setting the number also keeps it from following the affinity.
	runtime.GOMAXPROCS(max(runtime.NumCPU(), 2))

	r := newReport(s)
	r.Rows = s.measure(ctx, selected)
	r.writeMarkdown(stdout)
	if o.jsonPath != "" {
		if err := r.writeJSON(o.jsonPath); err != nil {
			return err
		}
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case slices.ContainsFunc(r.Rows, func(row outcome) bool { return row.Error != "" }):
		return errors.New("some rows could not be measured")
	case o.strict && slices.ContainsFunc(r.Rows, func(row outcome) bool { return row.Verdict == missed }):
		return errors.New("some rows miss their goals")
	}
	return nil
}

// A session is one run of the comparison.
type session struct {
	programs []program
	cores    []int // that this process was allowed at its start; none where it cannot pin
	rounds   int
	turn     time.Duration
	log      io.Writer
}

// measure goes on past a row that fails, and records the failure in its outcome.
func (s *session) measure(ctx context.Context, rows []row) []outcome {
	var outcomes []outcome
	var st *stage
	defer func() { st.close() }()
	for i, r := range rows {
		fmt.Fprintf(s.log, "[%d/%d] %s: ", i+1, len(rows), r.id())
		var err error
		if st == nil || st.setup != r.setup {
			st.close()
			st, err = s.openStage(ctx, r.setup)
		}
		var figures map[string]figure
		if err == nil {
			figures, err = r.metric.measure(ctx, st, r)
		}
		if ctx.Err() != nil {
			fmt.Fprintln(s.log, "interrupted")
			break
		}
		if err != nil {
			st.close()
			st = nil
		}
		result := judge(r, figures, err)
		fmt.Fprintln(s.log, result.summary())
		outcomes = append(outcomes, result)
	}
	return outcomes
}
