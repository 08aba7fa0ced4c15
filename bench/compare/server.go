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
	"strconv"
	"strings"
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

// freePort stays below the ephemeral range, and has room for a cluster's bus 10000 above.
func freePort() (_ string, err error) {
	try := func(port int) error {
		listener, err := net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(port)))
		if err != nil {
			return err
		}
		return listener.Close()
	}
	for range 100 {
		port := 12000 + rand.IntN(10000)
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
