package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// These rows are driven by other programs: BullMQ and redis-benchmark.

// A turn has this many jobs for each second of a usual turn.
const jobsPerSecond = 5000

func queueRows() []row {
	jobs := metric{unit: "jobs/s", isRate: true, measure: queueRate}
	const title = "a BullMQ queue, from adding a job to its completion, "
	return []row{
		{name: "1", title: title + "one core each", setup: setup{shards: 1, scenario: "bullmq"}, metric: jobs, goal: 1},
		{name: "2", title: title + "2 shards", setup: setup{shards: 2, sharedCores: true}, metric: jobs, goal: 1},
	}
}

// A queue is a Node process with a producer and workers on one server. It lasts for
// all rounds, since Node takes longer to start and warm up than a turn does.
type queue struct {
	cmd     *exec.Cmd
	orders  io.Writer
	answers *bufio.Scanner
	stderr  bytes.Buffer
}

func queueRate(ctx context.Context, bed *testbed, _ row) (map[string]report.Figure, error) {
	if _, err := exec.LookPath("node"); err != nil {
		return nil, fmt.Errorf("Node is %w", report.ErrUnavailable)
	}
	if _, err := os.Stat(filepath.Join(bed.nodeDir, "node_modules", "bullmq")); err != nil {
		return nil, fmt.Errorf("BullMQ is %w in %s; make node-packages installs it", report.ErrUnavailable, bed.nodeDir)
	}
	queues := map[string]*queue{}
	for _, s := range bed.servers {
		q, err := startQueue(ctx, bed.nodeDir, s)
		if err != nil {
			return nil, err
		}
		defer q.stop()
		queues[s.name] = q
	}
	jobs := max(int(jobsPerSecond*bed.turn.Seconds()), 100)
	turns, err := interleave(bed.servers, 1+bed.rounds, func(s *server) (turn, error) { return queues[s.name].run(s, jobs) })
	return byServer(turns, rateFigure), err
}

func startQueue(ctx context.Context, dir string, s *server) (*queue, error) {
	_, port, _ := net.SplitHostPort(s.target.Address)
	q := &queue{cmd: exec.CommandContext(ctx, "node", filepath.Join(dir, "bullmq-bench.js"), port)}
	q.cmd.Stderr = &q.stderr
	stdout, err := q.cmd.StdoutPipe()
	if err == nil {
		q.answers = bufio.NewScanner(stdout)
		q.orders, err = q.cmd.StdinPipe()
	}
	if err == nil {
		err = q.cmd.Start()
	}
	return q, err
}

func (q *queue) run(s *server, jobs int) (turn, error) {
	m := meter{pids: [2]int{s.pid(), q.cmd.Process.Pid}}
	m.start()
	started := time.Now()
	if _, err := fmt.Fprintln(q.orders, jobs); err != nil || !q.answers.Scan() {
		q.stop()
		return turn{}, fmt.Errorf("the queue ended: %q", tail(q.stderr.Bytes()))
	}
	seconds := time.Since(started).Seconds()
	m.stop()
	return m.turn(load.Result{Operations: int64(jobs), Seconds: seconds, OpsPerSecond: float64(jobs) / seconds}), m.err
}

// stop may be called again.
func (q *queue) stop() {
	_ = q.cmd.Process.Kill()
	_ = q.cmd.Wait()
}

const (
	// A turn of redis-benchmark has this many requests for each second of a usual turn.
	benchmarkRequestsPerSecond = 50_000
	benchmarkClients           = 50 // its default
)

// redisBenchmarkRows is the tests that redis-benchmark 8.8 runs by default, with its default
// settings. The program is slower than any server, so only CPU time tells them apart.
func redisBenchmarkRows() (rows []row) {
	add := func(name string, share float64, first string, args ...string) {
		rows = append(rows, row{
			name: name, title: "redis-benchmark " + strings.ToUpper(name), setup: setup{shards: 1}, goal: 1,
			metric: metric{unit: "requests/CPU s", isRate: true, measure: benchmarkRate(share, first, args)},
		})
	}
	// Some tests work on what an earlier one has left.
	after := map[string]string{"get": "set", "lpop": "lpush", "rpop": "lpush", "spop": "sadd", "zpopmin": "zadd"}
	for name := range strings.FieldsSeq("ping_inline ping_mbulk set get incr lpush rpush lpop rpop sadd hset spop zadd zpopmin mset xadd") {
		add(name, 1, after[name], "-t", name)
	}
	// Under -t, each of these would begin with as many LPUSHes.
	for _, items := range []int{100, 300, 500, 600} {
		add(fmt.Sprint("lrange_", items), 100/float64(items), "lpush", "LRANGE", "mylist", "0", strconv.Itoa(items-1))
	}
	return rows
}

// benchmarkRate runs a test with a share of the usual requests, on a server that is empty but for the test named first.
func benchmarkRate(share float64, first string, args []string) measurement {
	return func(ctx context.Context, bed *testbed, _ row) (map[string]report.Figure, error) {
		tool, err := bed.redisTool("redis-benchmark")
		if err != nil {
			return nil, err
		}
		requests := max(int(share*benchmarkRequestsPerSecond*bed.turn.Seconds()), 1000)
		rates, err := interleave(bed.servers, bed.rounds, func(s *server) (float64, error) {
			err := s.empty(ctx)
			if err == nil && first != "" {
				_, err = s.benchmark(ctx, tool, requests+2*benchmarkClients, "-c", "1", "-P", "100", "-t", first)
			}
			// A turn is shorter than a default run, so connecting would weigh more in it.
			var connecting, all time.Duration
			if err == nil {
				connecting, err = s.benchmark(ctx, tool, benchmarkClients, args...)
			}
			if err == nil {
				all, err = s.benchmark(ctx, tool, benchmarkClients+requests, args...)
			}
			return float64(requests) / (all - connecting).Seconds(), err
		})
		return byServer(rates, report.NewFigure), err
	}
}

// benchmark returns the CPU time that a run of redis-benchmark cost the server.
func (s *server) benchmark(ctx context.Context, tool string, requests int, args ...string) (time.Duration, error) {
	host, port, _ := net.SplitHostPort(s.target.Address)
	args = slices.Concat([]string{"-h", host, "-p", port, "-q", "-n", strconv.Itoa(requests)}, args)
	before, err := process.CPUTime(s.pid())
	if err != nil {
		return 0, err
	}
	output, err := exec.CommandContext(ctx, tool, args...).CombinedOutput()
	// It says nothing, and succeeds, when it does not know a test.
	if err != nil || !strings.Contains(string(output), "requests per second") {
		return 0, fmt.Errorf("redis-benchmark %s did not finish: %q", strings.Join(args, " "), tail(output))
	}
	after, err := process.CPUTime(s.pid())
	return after - before, err
}
