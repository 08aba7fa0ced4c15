package harness

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// CopyFolder returns a fresh copy of a folder, as a backup or a cloned disk would be. If a
// server is writing there, the files are of different moments and some may be missing.
func CopyFolder(t testing.TB, from string) string {
	t.Helper()
	to := t.TempDir()
	require.NoError(t, copyFolder(to, from))
	return to
}

func copyFolder(to, from string) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(to, 0o700); err != nil {
		return err
	}
	for _, entry := range entries {
		copyEntry := copyFile
		if entry.IsDir() {
			copyEntry = copyFolder
		}
		err := copyEntry(filepath.Join(to, entry.Name()), filepath.Join(from, entry.Name()))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func copyFile(to, from string) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, data, 0o600)
}

// Wipe empties the folder of a server that has ended.
func (s *Server) Wipe() {
	s.t.Helper()
	require.False(s.t, s.Running(), "the server must have ended")
	entries, err := os.ReadDir(s.Dir)
	require.NoError(s.t, err)
	for _, entry := range entries {
		require.NoError(s.t, os.RemoveAll(filepath.Join(s.Dir, entry.Name())))
	}
}

// IsWiped reports whether the server's folder is empty.
func (s *Server) IsWiped() bool {
	entries, err := os.ReadDir(s.Dir)
	return err == nil && len(entries) == 0
}

// RestoreFolder puts a backup from CopyFolder in place of the files of a server that has ended.
func (s *Server) RestoreFolder(backup string) {
	s.t.Helper()
	s.Wipe()
	require.NoError(s.t, copyFolder(s.Dir, backup))
}

// ShortenAOF flips a bit in the first tenth of the AOF of a server that has ended, and runs
// `darter check --repair`, which drops all from there on. It reports false, and does nothing, if
// the AOF has too few writes since its last rewrite.
func (s *Server) ShortenAOF() bool {
	s.t.Helper()
	require.False(s.t, s.Running(), "the server must have ended")
	folder := filepath.Join(s.Dir, "appendonlydir")
	parts, err := filepath.Glob(filepath.Join(folder, "*.incr.aof"))
	require.NoError(s.t, err)
	for _, part := range parts {
		data, err := os.ReadFile(part)
		require.NoError(s.t, err)
		written := len(bytes.TrimRight(data, "\x00"))
		if written < 1000 {
			continue
		}
		data[written/10] ^= 1
		require.NoError(s.t, os.WriteFile(part, data, 0o600))
		output, err := exec.Command(s.Path, "check", "--repair", folder).CombinedOutput()
		require.NoError(s.t, err, "%s", output)
		return true
	}
	return false
}

func delayingSyncs(t testing.TB, delay time.Duration) []string {
	t.Helper()
	return []string{
		Need(t, "strace"), "-f", "-qq", "-o", os.DevNull, "-e", "signal=none", "-e", "trace=fsync,fdatasync",
		"-e", fmt.Sprint("inject=fsync,fdatasync:delay_enter=", delay.Microseconds()),
	}
}

// OnSlowDisk returns a value for Launch.Under with which each fsync takes so much longer, from the start.
func OnSlowDisk(t testing.TB, delay time.Duration) []string {
	t.Helper()
	// With -D the server is the child, and so gets the test's signals.
	return append(delayingSyncs(t, delay), "-D", "--seccomp-bpf")
}

// SlowDisk makes each fsync of the running process take so much longer, until heal is called or
// the process ends. Its other system calls are a little slower too.
func (s *Server) SlowDisk(delay time.Duration) (heal func()) {
	s.t.Helper()
	args := append(delayingSyncs(s.t, delay), "-p", strconv.Itoa(s.Pid()))
	var output bytes.Buffer
	tracer, ended := exec.Command(args[0], args[1:]...), make(chan struct{})
	tracer.Stderr, tracer.SysProcAttr = &output, childAttributes()
	require.NoError(s.t, tracer.Start())
	go func() {
		_ = tracer.Wait() // it ends by a signal
		close(ended)
	}()
	heal = sync.OnceFunc(func() {
		_ = tracer.Process.Kill() // fails only if it has ended with the server
		<-ended
	})
	s.t.Cleanup(heal)
	Eventually(s.t, "strace has attached", func() bool {
		select {
		case <-ended:
			Skip(s.t, "strace cannot attach to a process here: %s", &output)
		default:
		}
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Pid()))
		return bytes.Contains(status, fmt.Appendf(nil, "TracerPid:\t%d\n", tracer.Process.Pid))
	})
	return heal
}

// SmallDisk returns a value for Launch.Dir that is on a file system of its own, which FillDisk can fill.
// That is a tmpfs in the mount namespace of an idle process, so it goes when the test does.
func SmallDisk(t testing.TB) string {
	t.Helper()
	const script = `mount -t tmpfs -o size=48m tmpfs "$0" && mkdir "$0/data" && echo mounted && exec cat`
	mountPoint := t.TempDir()
	var output bytes.Buffer
	holder := exec.Command(Need(t, "unshare"), "--map-root-user", "--mount", "sh", "-c", script, mountPoint)
	holder.Stderr = &output
	stdin, err := holder.StdinPipe()
	require.NoError(t, err)
	stdout, err := holder.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, holder.Start())
	if _, err := bufio.NewReader(stdout).ReadString('\n'); err != nil {
		Skip(t, "this needs the right to make namespaces: %v: %s", holder.Wait(), &output)
	}
	afterComparison(t, func() {
		stdin.Close()
		_ = holder.Wait() // it has done its job
	})
	return filepath.Join("/proc", strconv.Itoa(holder.Process.Pid), "root", mountPoint, "data")
}

// FillDisk takes all the room on the server's SmallDisk, until free is called. As on any full
// disk, a write that fits in the last block of its file still succeeds.
func (s *Server) FillDisk() (free func()) {
	s.t.Helper()
	require.Regexp(s.t, `^/proc/\d+/root/`, s.Dir, "the server must be on a SmallDisk")
	filler, err := os.CreateTemp(filepath.Dir(s.Dir), "filler")
	require.NoError(s.t, err)
	defer filler.Close()
	for block := make([]byte, 1<<20); err == nil; {
		_, err = filler.Write(block)
	}
	require.ErrorIs(s.t, err, syscall.ENOSPC)
	return sync.OnceFunc(func() { require.NoError(s.t, os.Remove(filler.Name())) })
}
