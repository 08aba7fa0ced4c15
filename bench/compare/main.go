// Compare measures darter beside its peers, Redis and Valkey, the floor and any other
// RESP servers, and reports whether each row of rows.go meets its goal.
//
// Every server is a child process on loopback. Neighbouring rows with the same
// setup share filled servers, and those with the same load share its rounds. A
// round gives each server a short turn, and a ratio is the median of the
// rounds' ratios, so that a change in the machine's speed falls on all alike.
// A row is judged against the peer that does better in it.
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
	"strings"
	"syscall"
	"time"

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
)

type options struct {
	darter, redis, valkey string
	reference             string
	others                []string
	only                  []string
	rounds                int
	seconds               float64
	shrink                int
	nodeDir               string
	jsonPath              string
	plotPath              string
	list, strict          bool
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
		Short:             "Measure darter beside Redis, Valkey, the floor and other servers",
		Args:              cobra.NoArgs,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	o.addSharedFlags(cmd, 0.3)
	f := cmd.Flags()
	f.StringArrayVar(&o.others, "server", nil,
		"another server, which is no peer, as NAME=COMMAND LINE with {port}, and {dir} or {shards} if it needs them; tell it to bind to 127.0.0.1")
	f.StringVar(&o.reference, "reference", "",
		"as --server, for a bare one that knows only GET and SET; it joins the one-core rows, where a share of its rate also meets the goal")
	f.StringSliceVar(&o.only, "only", nil, `groups or rows to run, by name or glob pattern, or "page" or "goals" (default all)`)
	f.StringVar(&o.nodeDir, "node-dir", "test/clients/node", "where the BullMQ script and its packages are")
	f.BoolVar(&o.list, "list", false, "list the rows and run nothing")
	f.BoolVar(&o.strict, "strict", false, "fail if a row misses its goal")
	cmd.AddCommand(floorCommand(), renderCommand(), engineCommand(), scaleCommand(), matrixCommand())
	return cmd
}

// addSharedFlags adds those that a scaling run has too.
func (o *options) addSharedFlags(cmd *cobra.Command, turnSeconds float64) {
	o.addProgramFlags(cmd)
	f := cmd.Flags()
	f.IntVar(&o.rounds, "rounds", 11, "turns that each server gets for each load")
	f.Float64Var(&o.seconds, "seconds", turnSeconds, "length of a turn")
	f.StringVar(&o.plotPath, "plot", "", plotUsage)
}

// addProgramFlags adds those that the memory matrix has too.
func (o *options) addProgramFlags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&o.darter, "darter", "bin/darter", "darter's binary")
	f.StringVar(&o.redis, "redis", "", redisPeer.usage())
	f.StringVar(&o.valkey, "valkey", "", valkeyPeer.usage())
	f.StringVar(&o.jsonPath, "json", "", "save the results, with every round, to this file as they come")
	f.IntVar(&o.shrink, "shrink", 1, "divide the sizes by this, to try the rows out")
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
	s.reference, _, _ = strings.Cut(o.reference, "=")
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

	r := newReport(s.programs, s.cores)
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

const plotUsage = "draw the results to this file, as SVG"

func newReport(programs []program, cores []int) *report.Report {
	return &report.Report{Conditions: report.Conditions{
		Machine: fmt.Sprintf("%s, %d cores, %s/%s", cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH),
		Pinned:  len(cores) >= 2,
		Peers:   fmt.Sprintf("Redis %s and Valkey %s", named(programs, report.RedisName).version, named(programs, report.ValkeyName).version),
	}}
}

func renderCommand() *cobra.Command {
	var plotPath string
	var page bool
	cmd := &cobra.Command{
		Use:   "render FILE...",
		Short: "Print the tables of saved results, where a later file's row replaces an earlier one's",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			r, err := report.Merge(paths, rowIDs())
			if err != nil {
				return err
			}
			if page {
				if lacks := r.Lacks(pageSections); len(lacks) > 0 {
					fmt.Fprintln(cmd.ErrOrStderr(), "These rows are left out; measure them with --only", strings.Join(lacks, ","))
				}
				return r.WritePage(cmd.OutOrStdout(), pageSections, plotPath)
			}
			r.WriteMarkdown(cmd.OutOrStdout(), maxSlowRounds)
			return r.Save("", plotPath)
		},
	}
	cmd.Flags().BoolVar(&page, "page", false, "show only the rows of docs/performance.md, with no goals or verdicts")
	cmd.Flags().StringVar(&plotPath, "plot", "", plotUsage)
	return cmd
}
