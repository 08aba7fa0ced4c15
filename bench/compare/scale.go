package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
	"github.com/darterdb/darter/engine/shardset"
)

const connectionsPerCore = 50

// A scaling is a run of GET/SET on more and more cores. Its load is darter bench in
// a child process, so that another host is only a longer command line.
type scaling struct {
	options
	counts                []int
	pipeline, loadThreads int
	loadCommand, bind     string

	programs []program
	cores    []int
}

func scaleCommand() *cobra.Command {
	var s scaling
	cmd := &cobra.Command{
		Use:   "scale",
		Short: "Measure GET/SET from one core to all, and draw the curve",
		Long: "Measure GET/SET from one core to all, and draw the curve.\n\n" +
			"darter gets a shard for each core, and each peer is tried with and without io-threads.\n" +
			"The load runs on the cores that are left, or on all of them if none is. Past about\n" +
			"half of the cores it is then the limit, so put it on another host with --load-command.\n" +
			"The servers then listen on --bind, and require a random password.",
		Example: "  make bench-scale\n" +
			"  make bench-scale ARGS=\"--bind 192.0.2.1 --load-command 'ssh loadhost ./darter' --load-threads 32\"",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return s.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	s.addSharedFlags(cmd, 1)
	f := cmd.Flags()
	f.IntSliceVar(&s.counts, "cores", nil, "the numbers of cores for the server (default 1, 2, 4 and so on, and all)")
	f.IntVar(&s.pipeline, "pipeline", 16, "requests that a connection sends before it waits")
	f.StringVar(&s.loadCommand, "load-command", "", "how to run darter on the host that sends the load, such as 'ssh HOST darter'")
	f.IntVar(&s.loadThreads, "load-threads", 0, "threads of the load (default one for each core that it has here, or that the server has)")
	f.StringVar(&s.bind, "bind", loopback, "this host's address, as the load's host reaches it")
	return cmd
}

func (s *scaling) run(ctx context.Context, stdout, stderr io.Writer) error {
	if err := s.prepare(ctx); err != nil {
		return err
	}
	r := newReport(s.programs, s.cores)
	method := (&session{rounds: s.rounds, turn: seconds(s.seconds), shrink: s.shrink}).method()
	description := fmt.Sprintf("GET/SET, pipeline %d, %d connections a core", s.pipeline, connectionsPerCore)
	var failures error
	for _, count := range s.counts {
		at := s.place(count)
		figures, err := s.measure(ctx, at)
		if ctx.Err() != nil {
			failures = errors.New("interrupted")
			break
		}
		o := report.Judge(report.Spec{ID: fmt.Sprint("scale/", count), Title: at.title, Unit: "ops/s", IsRate: true}, figures, err)
		o.Cores, o.Method = count, method
		r.Rows = append(r.Rows, o)
		fmt.Fprintf(stderr, "%s: %s\n", o.Title, o.Summary())
		failures = errors.Join(failures, err, r.Save(s.jsonPath, ""), r.SaveCurve(s.plotPath, description))
	}
	fmt.Fprintf(stdout, "\n%s.\n", description)
	r.WriteScaling(stdout)
	return failures
}

func (s *scaling) prepare(ctx context.Context) (err error) {
	if err := checkTurns(s.rounds, s.seconds, s.shrink); err != nil {
		return err
	}
	s.loadCommand = strings.TrimSpace(s.loadCommand)
	address := net.ParseIP(s.bind)
	switch {
	case address == nil || address.IsUnspecified():
		return fmt.Errorf("--bind %q is not one IP address of this host", s.bind)
	case !address.IsLoopback() && s.loadCommand == "":
		return errors.New("--bind is for a load from another host, so it needs --load-command")
	case s.loadThreads < 0:
		return errors.New("--load-threads cannot be negative")
	}
	s.cores, err = process.AllowedCores()
	if err != nil {
		return err
	}
	most := min(cmp.Or(len(s.cores), runtime.NumCPU()), shardset.Max)
	if len(s.counts) == 0 {
		s.counts = doublings(most)
	}
	s.counts = slices.Compact(slices.Sorted(slices.Values(s.counts)))
	if s.counts[0] < 1 || slices.Max(s.counts) > most {
		return fmt.Errorf("--cores must be from 1 to %d", most)
	}
	s.programs, err = findPrograms(ctx, &s.options)
	if s.loadCommand != "" {
		for i := range s.programs {
			s.programs[i].host = s.bind
			s.programs[i].password = rand.Text()
		}
	}
	return err
}

// doublings returns 1, 2, 4 and so on, and last the limit.
func doublings(limit int) (counts []int) {
	for n := 1; n < limit; n *= 2 {
		counts = append(counts, n)
	}
	return append(counts, limit)
}

// A placement is where the server and the load run for one point of the curve.
type placement struct {
	title                  string
	count, loadThreads     int
	serverCores, loadCores []int
}

func (s *scaling) place(count int) placement {
	spare := max(len(s.cores)-count, 0)
	at := placement{count: count, loadThreads: count, serverCores: s.cores[spare:], loadCores: s.cores[:spare]}
	where := "on the same cores"
	switch {
	case s.loadCommand != "":
		where = "by --load-command"
	case spare > 0:
		where = fmt.Sprintf("on %d more", spare)
		at.loadThreads = spare
	}
	if spare == 0 {
		at.loadCores = s.cores
	}
	at.loadThreads = min(cmp.Or(s.loadThreads, at.loadThreads), count*connectionsPerCore)
	at.title = fmt.Sprintf("cores: %d, with the load %s", count, where)
	return at
}

func (s *scaling) measure(ctx context.Context, at placement) (map[string]report.Figure, error) {
	config := shrunk(pipelined(load.Default(), s.pipeline), s.shrink)
	config.Connections, config.Threads = at.count*connectionsPerCore, at.loadThreads
	g, err := load.New(config)
	if err != nil {
		return nil, err
	}
	var servers []*server
	for _, p := range withThreadedPeers(s.programs, at.count) {
		started, err := start(ctx, p, at.count, at.serverCores)
		if err != nil {
			return nil, err
		}
		defer started.stop()
		if _, err = g.Fill(ctx, started.target); err == nil {
			err = started.finishRehashing(ctx, config.Keys)
		}
		if err != nil {
			return nil, started.blame(err)
		}
		servers = append(servers, started)
	}
	turns, err := interleave(servers, 1+s.rounds, func(to *server) (turn, error) { return s.takeTurn(ctx, to, config, at.loadCores) })
	return byServer(turns, rateFigure), err
}

func (s *scaling) takeTurn(ctx context.Context, to *server, c load.Config, cores []int) (turn, error) {
	ctx, cancel := context.WithTimeout(ctx, seconds(s.seconds)+startTimeout)
	defer cancel()
	words := []string{named(s.programs, report.DarterName).path}
	if s.loadCommand != "" {
		words = strings.Fields(s.loadCommand)
	}
	host, port, _ := net.SplitHostPort(to.target.Address)
	// No word has a space or a quote, so a remote shell leaves them as they are.
	words = append(words, "bench", "--json", "--quiet", "--host", host, "--port", port, "--password="+to.target.Password,
		"--duration", seconds(s.seconds).String(), "--keys", strconv.Itoa(c.Keys), "--pipeline", strconv.Itoa(c.Pipeline),
		"--connections", strconv.Itoa(c.Connections), "--threads", strconv.Itoa(c.Threads))
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = &stdout, &stderr, &syscall.SysProcAttr{}
	before, beforeErr := process.CPUTime(to.pid())
	err := process.StartPinned(cmd, cores)
	if err == nil {
		err = cmd.Wait()
	}
	after, afterErr := process.CPUTime(to.pid())
	var output struct{ Run load.Result }
	if err == nil {
		err = json.Unmarshal(stdout.Bytes(), &output)
	}
	if err != nil {
		return turn{}, fmt.Errorf("running the load by %s: %w: %s", words[0], err, tail(stderr.Bytes()))
	}
	m := meter{}
	m.spent[0] = after - before
	return m.turn(output.Run), errors.Join(beforeErr, afterErr)
}
