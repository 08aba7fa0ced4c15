// Compare measures darter beside Redis, the floor and any other RESP servers,
// and reports whether each row of rows.go meets its goal.
//
// Every server is a child process on loopback. Neighbouring rows with the same
// setup share filled servers, and those with the same load share its rounds. A
// round gives each server a short turn, and a ratio is the median of the
// rounds' ratios, so that a change in the machine's speed falls on all alike.
// Where the load generator is the limit, a rate is judged by server CPU per request.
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

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
)

type options struct {
	darter, redis string
	others        []string
	only          []string
	rounds        int
	seconds       float64
	shrink        int
	nodeDir       string
	jsonPath      string
	plotPath      string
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
	f.StringVar(&o.jsonPath, "json", "", "save the results, with every round, to this file as they come")
	f.StringVar(&o.plotPath, "plot", "", plotUsage)
	f.IntVar(&o.shrink, "shrink", 1, "divide the sizes by this, to try the rows out")
	f.StringVar(&o.nodeDir, "node-dir", "test/clients/node", "where the BullMQ script and its packages are")
	f.BoolVar(&o.list, "list", false, "list the rows and run nothing")
	f.BoolVar(&o.strict, "strict", false, "fail if a row misses its goal")
	cmd.AddCommand(floorCommand(), renderCommand(), engineCommand())
	return cmd
}

func (o *options) run(ctx context.Context, stdout, stderr io.Writer) error {
	if err := checkTurns(o.rounds, o.seconds, o.shrink); err != nil {
		return err
	}
	selected, err := selectRows(allRows(), o.only)
	if err != nil {
		return err
	}
	if o.list {
		return listRows(stdout, selected)
	}
	s := &session{rounds: o.rounds, turn: seconds(o.seconds), shrink: o.shrink, nodeDir: o.nodeDir, log: stderr}
	s.programs, err = findPrograms(ctx, o)
	if err != nil {
		return err
	}
	s.cores, err = process.AllowedCores()
	if err != nil {
		return err
	}
	// With a spare P, the runtime leaves the generator alone while it waits for
	// events. Setting the number also keeps it from following the affinity.
	runtime.GOMAXPROCS(max(runtime.NumCPU(), 2))

	r := newReport(s)
	if err = r.Save(o.jsonPath, o.plotPath); err != nil {
		return err
	}
	s.measure(ctx, selected, func(row report.Outcome) {
		r.Rows = append(r.Rows, row)
		if err = r.Save(o.jsonPath, o.plotPath); err != nil {
			fmt.Fprintln(stderr, "saving the results:", err)
		}
	})
	r.WriteMarkdown(stdout, maxSlowRounds)
	switch {
	case err != nil:
		return err
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case slices.ContainsFunc(r.Rows, func(row report.Outcome) bool { return row.Verdict == report.Failed }):
		return errors.New("some rows could not be measured")
	case o.strict && slices.ContainsFunc(r.Rows, func(row report.Outcome) bool { return row.Verdict == report.Missed }):
		return errors.New("some rows miss their goals")
	}
	return nil
}

func checkTurns(rounds int, seconds float64, shrink int) error {
	if rounds < 1 || rounds > 1000 || !(seconds >= 0.01 && seconds <= 600) || shrink < 1 {
		return errors.New("--rounds must be from 1 to 1000, --seconds from 0.01 to 600, and --shrink 1 or more")
	}
	return nil
}

func seconds(n float64) time.Duration { return time.Duration(n * float64(time.Second)) }

const plotUsage = "draw the ratios to this file, as SVG"

func newReport(s *session) *report.Report {
	return &report.Report{Conditions: report.Conditions{
		Machine: fmt.Sprintf("%s, %d cores, %s/%s", cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH),
		Pinned:  len(s.cores) >= 2,
		Redis:   s.programs[1].version,
	}}
}

func renderCommand() *cobra.Command {
	var plotPath string
	cmd := &cobra.Command{
		Use:   "render FILE...",
		Short: "Print the tables of saved results, where a later file's row replaces an earlier one's",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			r, err := report.Merge(paths, rowIDs())
			if err != nil {
				return err
			}
			r.WriteMarkdown(cmd.OutOrStdout(), maxSlowRounds)
			return r.Save("", plotPath)
		},
	}
	cmd.Flags().StringVar(&plotPath, "plot", "", plotUsage)
	return cmd
}
