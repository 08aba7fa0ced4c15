package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
	"github.com/darterdb/darter/bench/socketless"
	"github.com/darterdb/darter/engine/shardset"
)

type engineOptions struct {
	shards                            []int
	load, cpuProfile                  string
	pipeline, clients, rounds, shrink int
	seconds                           float64
	json                              bool
}

// An engineResult is the rounds at one number of shards.
type engineResult struct {
	Shards   int       `json:"shards"`
	Rates    []float64 `json:"requests_per_second"`
	CPUNanos []float64 `json:"cpu_ns_per_request"`
}

func engineCommand() *cobra.Command {
	var o engineOptions
	cmd := &cobra.Command{
		Use:   "engine",
		Short: "Run darter's engine in this process, without sockets",
		Long: "Run darter's engine in this process, without sockets.\n\n" +
			"Each shard has a thread, and clients whose keys are on all shards. The CPU time is\n" +
			"the whole process's, so it includes handing in the requests and checking the replies.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd.Context(), cmd.OutOrStdout()) },
	}
	f := cmd.Flags()
	f.IntSliceVar(&o.shards, "shards", []int{1, 2}, "the numbers of shards, which take turns")
	f.StringVar(&o.load, "load", "string", "one of "+loadNames())
	f.IntVar(&o.pipeline, "pipeline", 16, "requests that a client sends before it waits")
	f.IntVar(&o.clients, "clients", 50, "clients of each shard")
	f.IntVar(&o.rounds, "rounds", 5, "turns that each number of shards gets")
	f.Float64Var(&o.seconds, "seconds", 0.5, "length of a turn")
	f.IntVar(&o.shrink, "shrink", 1, "divide the number of keys by this")
	f.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile of the turns to this file")
	f.BoolVar(&o.json, "json", false, "print every round, as JSON")
	return cmd
}

func loadNames() string { return strings.Join(slices.Sorted(maps.Keys(typeLoads())), ", ") }

func (o *engineOptions) run(ctx context.Context, stdout io.Writer) error {
	if err := checkTurns(o.rounds, o.seconds, o.shrink); err != nil {
		return err
	}
	if len(o.shards) == 0 || slices.Min(o.shards) < 1 || slices.Max(o.shards) > shardset.Max || o.clients < 1 {
		return fmt.Errorf("--shards must be from 1 to %d, and --clients 1 or more", shardset.Max)
	}
	config, known := typeLoads()[o.load]
	if !known {
		return fmt.Errorf("no load %q; there are %s", o.load, loadNames())
	}
	g, err := load.New(shrunk(pipelined(config, o.pipeline), o.shrink))
	if err != nil {
		return err
	}
	var servers []*socketless.Server
	for _, shards := range o.shards {
		s, err := socketless.Start(g, shards, o.clients)
		if err != nil {
			return err
		}
		defer s.Close()
		if _, err = s.Fill(ctx); err == nil {
			_, err = s.Run(ctx, seconds(o.seconds)/4)
		}
		if err != nil {
			return err
		}
		servers = append(servers, s)
	}
	debug.FreeOSMemory()
	results, err := o.measure(ctx, servers)
	if err != nil {
		return err
	}
	if o.json {
		return json.NewEncoder(stdout).Encode(results)
	}
	for i, r := range results {
		fmt.Fprintf(stdout, "shards %d: %s requests/s, %s CPU ns/request", r.Shards, report.Number(report.Median(r.Rates)), report.Number(report.Median(r.CPUNanos)))
		if first := results[0]; i > 0 {
			fmt.Fprintf(stdout, "; round by round, %.2f of the first's rate and %.2f of its CPU",
				report.MedianPair(r.Rates, first.Rates, true).Ratio(), report.MedianPair(r.CPUNanos, first.CPUNanos, false).Ratio())
		}
		fmt.Fprintln(stdout)
	}
	return nil
}

func (o *engineOptions) measure(ctx context.Context, servers []*socketless.Server) (_ []engineResult, err error) {
	if o.cpuProfile != "" {
		file, createErr := os.Create(o.cpuProfile)
		if createErr != nil {
			return nil, createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return nil, err
		}
		defer pprof.StopCPUProfile()
	}
	results := make([]engineResult, len(servers))
	for round := range o.rounds {
		for place := range servers {
			i := (round + place) % len(servers)
			before, beforeErr := process.CPUTime(os.Getpid())
			started := time.Now()
			requests, err := servers[i].Run(ctx, seconds(o.seconds))
			took := time.Since(started)
			after, afterErr := process.CPUTime(os.Getpid())
			if err := errors.Join(err, beforeErr, afterErr); err != nil {
				return nil, err
			}
			r := &results[i]
			r.Shards = o.shards[i]
			r.Rates = append(r.Rates, float64(requests)/took.Seconds())
			r.CPUNanos = append(r.CPUNanos, float64(after-before)/float64(max(requests, 1)))
		}
	}
	return results, nil
}

func engineRow() row {
	return row{
		name: "2-cores", title: "the engine without sockets, GET/SET on both shards, pipeline 16, 2 cores",
		setup: setup{shards: 1, sharedCores: true}, goal: 1.75,
		metric: metric{unit: "× 1 core", isRate: true, isAbsolute: true, measure: engineSpeedup},
	}
}

// engineSpeedup runs the engine in a child, since an engine tunes its process's garbage collector.
func engineSpeedup(ctx context.Context, bed *testbed, _ row) (map[string]report.Figure, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self, "engine", "--json", "--shards", "1,2", "--rounds", strconv.Itoa(bed.rounds),
		"--seconds", fmt.Sprint(bed.turn.Seconds()), "--shrink", strconv.Itoa(bed.shrink))
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = &stdout, &stderr, &syscall.SysProcAttr{}
	if err = process.StartPinned(cmd, bed.serverCores); err == nil {
		err = cmd.Wait()
	}
	var results [2]engineResult
	if err == nil {
		err = json.Unmarshal(stdout.Bytes(), &results)
	}
	if err != nil {
		return nil, fmt.Errorf("the engine's run: %w: %s", err, tail(stderr.Bytes()))
	}
	return ownRatio(results[1].Rates, results[0].Rates, true, "requests/s"), nil
}
