package harness

import (
	"cmp"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Launch says how to start a server. Only Path is required.
type Launch struct {
	Path  string   // the program
	File  string   // a settings file, passed before the flags
	Flags []string // passed after --port and --dir
	Env   []string // NAME=value, added to the test's environment less its DARTER_ variables
	Dir   string   // the data directory; a fresh one by default
	Port  int      // a free one by default
	Host  string   // the address that the flags bind; loopback by default
	Under []string // a command that becomes the program, such as nsenter
}

// Server is a server process on a loopback port. Changes to its Launch take
// effect at the next Restart.
type Server struct {
	Launch
	Addr string // host:port
	// MayExit lets the process end by itself with an error message, though not with a panic.
	MayExit bool

	t        testing.TB
	logPath  string
	cmd      *exec.Cmd
	exited   chan struct{}
	expected bool // the test asked for, or waited for, the end of this process
}

// Darter starts darter and waits until it answers.
func Darter(t testing.TB, shards int, flags ...string) *Server {
	t.Helper()
	if backend := Backend(t); backend != "auto" {
		flags = append([]string{"--io-backend", backend}, flags...)
	}
	return Start(t, Launch{Path: Binary(t), Flags: append([]string{"--shards", strconv.Itoa(shards)}, flags...)})
}

// Redis starts a real Redis that saves nothing unasked, or calls Skip if there is none.
func Redis(t testing.TB, flags ...string) *Server {
	t.Helper()
	return RedisAt(t, Need(t, cmp.Or(os.Getenv("TEST_REDIS_BIN"), "redis-server")), flags...)
}

// RedisAt is Redis for the binary at path.
func RedisAt(t testing.TB, path string, flags ...string) *Server {
	t.Helper()
	// The locale would change how Redis orders texts.
	return Start(t, Launch{Path: path, Env: []string{"LC_ALL=C"}, Flags: append([]string{"--bind", "127.0.0.1", "--save", ""}, flags...)})
}

// Start starts any server that takes --port and --dir, and waits until it answers.
func Start(t testing.TB, launch Launch) *Server {
	t.Helper()
	s := newServer(t, launch)
	// Another process can take a free port before the server binds it.
	for attempt := 1; ; attempt++ {
		if launch.Port == 0 {
			s.Port = FreePort(t)
		}
		if s.spawn() {
			return s
		}
		if launch.Port != 0 || attempt == 3 || !strings.Contains(s.Log(), "already in use") {
			t.Fatalf("%s did not start: %v", s.Path, s.cmd.ProcessState)
		}
	}
}

// StartOrBeRefused is Start for a server that may exit with an error, at once or later.
func StartOrBeRefused(t testing.TB, launch Launch) *Server {
	t.Helper()
	s := newServer(t, launch)
	s.MayExit = true
	if s.Port == 0 {
		s.Port = FreePort(t)
	}
	s.spawn()
	s.expected = false
	return s
}

func newServer(t testing.TB, launch Launch) *Server {
	s := &Server{Launch: launch, t: t, logPath: filepath.Join(t.TempDir(), "server.log")}
	if s.Dir == "" {
		s.Dir = t.TempDir()
	}
	afterComparison(t, s.finish)
	s.compareAtEnd()
	return s
}

// FreePort returns an unused loopback port. It lies below the ephemeral range,
// even with the cluster bus's 10000 added, so that no outgoing connection takes
// it while its server restarts. No other test gets it until t ends, in any process:
// that test's server would answer in place of one that has yet to bind.
func FreePort(t testing.TB) int {
	t.Helper()
	var port int
	Eventually(t, "a port is free", func() bool {
		port = 12000 + rand.IntN(10000)
		// The claim is a UDP port that no server uses, so it ends with the process too.
		claim, err := net.ListenPacket("udp", loopback(port-10000))
		if err != nil {
			return false
		}
		t.Cleanup(func() { claim.Close() })
		listener, err := net.Listen("tcp", loopback(port))
		return err == nil && listener.Close() == nil
	})
	return port
}

func loopback(port int) string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)) }

// spawn starts the process, and reports whether it came to answer rather than exit.
func (s *Server) spawn() bool {
	s.t.Helper()
	log, err := os.OpenFile(s.logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	require.NoError(s.t, err)
	defer log.Close()

	args := append([]string{"--port", strconv.Itoa(s.Port), "--dir", s.Dir}, s.Flags...)
	if s.File != "" {
		args = slices.Insert(args, 0, s.File)
	}
	args = slices.Concat(s.Under, []string{s.Path}, args)
	cmd, exited := exec.Command(args[0], args[1:]...), make(chan struct{})
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "DARTER_") })
	cmd.Env = append(inherited, s.Env...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, childAttributes()
	require.NoError(s.t, cmd.Start())
	go func() {
		_ = cmd.Wait() // the outcome is in ProcessState
		close(exited)
	}()
	s.Addr, s.cmd, s.exited = net.JoinHostPort(cmp.Or(s.Host, "127.0.0.1"), strconv.Itoa(s.Port)), cmd, exited

	Eventually(s.t, "the server answers", func() bool { return !s.Running() || s.answers() })
	running := s.Running()
	s.expected = !running
	return running
}

// answers takes any reply but LOADING as ready, since a server may want a password.
func (s *Server) answers() bool {
	conn, err := net.Dial("tcp", s.Addr)
	if err != nil {
		return false
	}
	defer conn.Close()
	reply, err := newClient(s.t, conn).Try("PING")
	return err == nil && !strings.HasPrefix(reply.Text, "LOADING")
}

// Dial opens a connection that closes when t ends.
func (s *Server) Dial(t testing.TB) *Client {
	t.Helper()
	return Dial(t, "tcp", s.Addr)
}

// Log returns what the server has printed, over all its restarts.
func (s *Server) Log() string {
	text, _ := os.ReadFile(s.logPath) // missing only if the server never started
	return string(text)
}

// Pid returns the id of the current process.
func (s *Server) Pid() int { return s.cmd.Process.Pid }

// Running reports whether the process is alive.
func (s *Server) Running() bool {
	select {
	case <-s.exited:
		return false
	default:
		return true
	}
}

// Signal sends a signal to the process. After SIGSTOP it has stopped.
func (s *Server) Signal(signal os.Signal) {
	s.t.Helper()
	require.NoError(s.t, s.cmd.Process.Signal(signal), "the server has already exited")
	if signal == syscall.SIGSTOP {
		awaitStop(s.Pid())
	}
}

// SignalIfRunning is Signal for a process that may have ended.
func (s *Server) SignalIfRunning(signal os.Signal) {
	if s.cmd.Process.Signal(signal) == nil && signal == syscall.SIGSTOP {
		awaitStop(s.Pid())
	}
}

// Wait waits for an exit that the test has caused, and returns the exit code,
// or -1 if a signal ended the process.
func (s *Server) Wait() int {
	s.t.Helper()
	select {
	case <-s.exited:
	case <-time.After(Patience):
		s.t.Fatalf("the server did not exit within %v", Patience)
	}
	s.expected = true
	return s.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and requires a clean exit.
func (s *Server) Stop() {
	s.t.Helper()
	s.Signal(syscall.SIGTERM)
	require.Zero(s.t, s.Wait(), "exit code after SIGTERM")
}

// Kill ends the process as a crash would.
func (s *Server) Kill() {
	s.t.Helper()
	s.Signal(syscall.SIGKILL)
	s.Wait()
}

// KillAll ends servers at one moment, as a power cut would. Some may have ended already.
func KillAll(servers ...*Server) {
	for _, s := range servers {
		if s.Running() {
			s.SignalIfRunning(syscall.SIGKILL)
		} else {
			s.checkExit()
		}
	}
	for _, s := range servers {
		s.Wait()
	}
}

// checkExit fails the test if the process has ended and should not have.
func (s *Server) checkExit() {
	code := s.cmd.ProcessState.ExitCode()
	if allowed := s.MayExit && (code == 0 || code == 1); !s.expected && !allowed {
		s.t.Errorf("the server on %s died: %v", s.Addr, s.cmd.ProcessState)
	}
}

// Restart starts the server again on the same port and directory, after a Stop
// if the test has not yet ended it.
func (s *Server) Restart() {
	s.t.Helper()
	if !s.expected {
		s.Stop()
	}
	if !s.spawn() {
		s.t.Fatalf("%s did not restart: %v", s.Path, s.cmd.ProcessState)
	}
}

const logTailBytes = 16 << 10

func (s *Server) finish() {
	if s.cmd == nil {
		return
	}
	if s.Running() {
		s.collectCounters()
		_ = s.cmd.Process.Kill() // fails only if it has just exited
		<-s.exited
	} else {
		s.checkExit()
	}
	log := s.Log()
	if at := strings.Index(log, "WARNING: DATA RACE"); at >= 0 {
		s.t.Errorf("the server on %s reported a data race:\n%s", s.Addr, log[at:min(len(log), at+logTailBytes)])
	} else if s.t.Failed() {
		s.t.Logf("log of %s %q:\n%s", filepath.Base(s.Path), s.Flags, log[max(0, len(log)-logTailBytes):])
	}
}
