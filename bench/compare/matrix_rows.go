package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/matrix"
	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// matrixRows judges the whole memory matrix.
func matrixRows() []row {
	measured := once(func(ctx context.Context, bed *testbed, _ row) (*matrix.Results, error) {
		run := newMatrixRun(bed.programs, bed.serverCores, bed.shrink, bed.log)
		fmt.Fprintln(bed.log)
		return run.Results, run.Measure(ctx, matrix.Cells(), report.DarterName, report.RedisName, report.ValkeyName)
	})
	// The place is from 0 for the best cell to 1 for the worst.
	rank := func(name, title, cell string, ratio func(matrix.Comparison) float64, place, goal float64) row {
		measure := func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
			results, err := measured(ctx, bed, r)
			if err != nil {
				return nil, err
			}
			ranked := results.Ranked(matrix.Cells(), ratio)
			c := ranked[min(int(place*float64(len(ranked))), len(ranked)-1)]
			f := report.Single(ratio(c))
			f.Note, f.Detail = "in "+c.Name, results.Table(matrix.Cells(), title, ratio)
			return map[string]report.Figure{report.DarterName: f}, nil
		}
		return row{
			name: name, title: title + ", in " + cell, setup: setup{shards: 1, sharedCores: true, scenario: "matrix"}, goal: goal,
			metric: metric{unit: "× the better peer", isAbsolute: true, measure: measure}, timeout: time.Hour,
		}
	}
	return []row{
		rank("worst", "Resident memory", "the worst cell", matrix.Comparison.Memory, 1, 1),
		rank("overhead", "Overhead beyond the payload", "the median cell", matrix.Comparison.Overhead, 0.5, 0.6),
	}
}

func newMatrixRun(programs []program, cores []int, shrink int, log io.Writer) *matrix.Run {
	return &matrix.Run{
		Settle: matrix.DefaultSettle, Jobs: runtime.NumCPU(), Log: log,
		Results: matrix.NewResults(newReport(programs, cores).Peers, shrink),
		Start: func(ctx context.Context, name string) (matrix.Server, error) {
			s, err := start(ctx, named(programs, name), 1, cores)
			return weighedServer{s, cores}, err
		},
	}
}

// weighedServer is a matrix.Server.
type weighedServer struct {
	*server
	cores []int
}

func (s weighedServer) Target() load.Target   { return s.target }
func (s weighedServer) Weigh() (int64, error) { return process.DataBytes(s.pid()) }
func (s weighedServer) Stop()                 { s.stop() }

func (s weighedServer) Restart(ctx context.Context) error {
	_, err := s.target.Do(ctx, "SAVE")
	if err == nil {
		_, err = s.restart(ctx, s.cores)
	}
	if err != nil {
		return s.blame(err)
	}
	return nil
}

func matrixCommand() *cobra.Command {
	var o options
	var reuse, servers []string
	var settle time.Duration
	var jobs int
	cmd := &cobra.Command{
		Use:   "matrix",
		Short: "Weigh every type of value at every size, or some cells of that matrix",
		Long: "Weigh every type of value at every size, or some cells of that matrix.\n\n" +
			"A cell is named TYPE/ELEMENTS/VALUES/DEADLINES, such as hash/20/short/ttl or list/1M/long/plain.\n" +
			"Its line gives the bytes for each element: darter's ÷ the better peer's.",
		Example: "  make bench-matrix\n" +
			"  make bench-matrix ARGS=\"--only 'zset,*/2/long' --reuse bin/matrix.json\"",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.shrink < 1 || jobs < 1 || settle < 0 {
				return errors.New("--shrink and --jobs must be 1 or more, and --settle 0 or more")
			}
			cells, err := matrix.Select(o.only)
			if err != nil {
				return err
			}
			programs, err := findPrograms(cmd.Context(), &o)
			if err != nil {
				return err
			}
			for _, name := range servers {
				if name != report.DarterName && name != report.RedisName && name != report.ValkeyName {
					return fmt.Errorf("--servers takes darter, Redis and Valkey, not %q", name)
				}
			}
			cores, err := process.AllowedCores()
			if err != nil {
				return err
			}
			run := newMatrixRun(programs, cores, o.shrink, cmd.ErrOrStderr())
			run.Settle, run.Jobs, run.Path = settle, jobs, o.jsonPath
			for _, path := range reuse {
				if err := run.Results.Reuse(path); err != nil {
					return err
				}
			}
			err = run.Measure(cmd.Context(), cells, servers...)
			fmt.Fprint(cmd.OutOrStdout(), run.Results.Tables(cells))
			return err
		},
	}
	o.addProgramFlags(cmd)
	f := cmd.Flags()
	f.StringSliceVar(&o.only, "only", nil, "cells to weigh, by glob patterns that may leave out the last parts (default all)")
	f.StringSliceVar(&reuse, "reuse", nil, "saved results, whose figures for the peers are not measured again")
	f.StringSliceVar(&servers, "servers", []string{report.DarterName, report.RedisName, report.ValkeyName}, "the servers to weigh")
	f.DurationVar(&settle, "settle", matrix.DefaultSettle, "how long a server is left alone before it is weighed")
	f.IntVar(&jobs, "jobs", runtime.NumCPU(), "how many servers are worked at once")
	return cmd
}
