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
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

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
