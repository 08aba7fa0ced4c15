package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/load"
)

const (
	loopback     = "127.0.0.1"
	startTimeout = 90 * time.Second // loading a snapshot included
	logName      = "output.log"
	logTailBytes = 600
)

// A server is a child process with a scratch directory.
type server struct {
	name   string
	isBare bool
	target load.Target
	dir    string
	cmd    *exec.Cmd
	exited chan struct{}

	metricsURL string // if they are to be scraped

	dataBytes int64 // resident after the fill, above the idle server's
}

// start runs the program on the cores and waits until it answers.
func start(ctx context.Context, p program, shards int, cores []int) (*server, error) {
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "darter-bench-")
	if err != nil {
		return nil, err
	}
	host := cmp.Or(p.host, loopback)
	s := &server{name: p.name, isBare: p.isBare, dir: dir}
	s.target = load.Target{Network: "tcp", Address: net.JoinHostPort(host, port), Password: p.password}
	expand := strings.NewReplacer("{host}", host, "{port}", port, "{dir}", dir, "{shards}", strconv.Itoa(shards))
	s.cmd = exec.Command(p.path)
	for _, arg := range p.args {
		s.cmd.Args = append(s.cmd.Args, expand.Replace(arg))
	}
	if p.password != "" {
		s.cmd.Args = append(s.cmd.Args, "--requirepass", p.password)
	}
	more, err := s.expose(p.exposure)
	s.cmd.Args = append(s.cmd.Args, more...)
	if err == nil {
		err = s.spawn(cores)
	}
	if err == nil {
		err = s.awaitReady(ctx)
	}
	if err != nil {
		defer s.stop()
		return nil, s.blame(err)
	}
	return s, nil
}

// lastPort counts up from a random start, so that no server gets the port of one that is starting or restarting.
var lastPort atomic.Int64

// freePort stays below the ephemeral range, and has room for a cluster's bus 10000 above.
func freePort() (_ string, err error) {
	try := func(port int) error {
		listener, err := net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(port)))
		if err != nil {
			return err
		}
		return listener.Close()
	}
	lastPort.CompareAndSwap(0, rand.Int64N(10000))
	for range 100 {
		port := 12000 + int(lastPort.Add(1)%10000)
		if err = errors.Join(try(port), try(port+10000)); err == nil {
			return strconv.Itoa(port), nil
		}
	}
	return "", err
}

func (s *server) spawn(cores []int) error {
	log, err := os.Create(filepath.Join(s.dir, logName))
	if err != nil {
		return err
	}
	defer log.Close()
	s.cmd.Dir, s.cmd.Stdout, s.cmd.Stderr = s.dir, log, log
	s.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := process.StartPinned(s.cmd, cores); err != nil {
		return err
	}
	s.exited = make(chan struct{})
	go func() {
		_ = s.cmd.Wait() // blame reads the status from ProcessState
		close(s.exited)
	}()
	return nil
}

func (s *server) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	probe := []string{"PING"}
	if s.isBare {
		probe = []string{"GET", load.Key(0)}
	}
	for {
		_, err := s.target.Do(ctx, probe...)
		if err == nil {
			return nil
		}
		select {
		case <-time.After(10 * time.Millisecond):
			continue
		case <-s.exited:
		case <-ctx.Done():
		}
		return fmt.Errorf("did not start: %w", err)
	}
}

// restart kills the server, and returns the time from the start of a new process to its first PONG.
func (s *server) restart(ctx context.Context, cores []int) (time.Duration, error) {
	started, err := s.respawn(cores)
	if err == nil {
		err = s.awaitReady(ctx)
	}
	return time.Since(started), err
}

func (s *server) respawn(cores []int) (started time.Time, err error) {
	if err := s.cmd.Process.Kill(); err != nil {
		return started, err
	}
	<-s.exited
	s.cmd = exec.Command(s.cmd.Path, s.cmd.Args[1:]...)
	s.exited = nil
	started = time.Now()
	return started, s.spawn(cores)
}

func (s *server) pid() int { return s.cmd.Process.Pid }

// blame names the server in err and, if it has died, adds the end of its output.
func (s *server) blame(err error) error {
	select {
	case <-s.exited:
		log, _ := os.ReadFile(filepath.Join(s.dir, logName))
		return fmt.Errorf("%s: %w (%v; its output ends %q)", s.name, err, s.cmd.ProcessState, tail(log))
	case <-time.After(100 * time.Millisecond): // its sockets close a moment before it is reaped
		return fmt.Errorf("%s: %w", s.name, err)
	}
}

func tail(output []byte) []byte { return bytes.TrimSpace(output[max(len(output)-logTailBytes, 0):]) }

// stop kills the server with any children of its own: its data is of no value.
func (s *server) stop() {
	if s.exited != nil {
		_ = syscall.Kill(-s.pid(), syscall.SIGKILL) // fails only if they are all gone
		<-s.exited
	}
	_ = os.RemoveAll(s.dir)
}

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
