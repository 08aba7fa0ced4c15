package harness

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var alwaysSyncing = []string{"--appendonly", "yes", "--appendfsync", "always"}

func TestSlowDiskDelaysASyncedWrite(t *testing.T) {
	t.Parallel()
	const delay = 50 * time.Millisecond
	requireSlow := func(s *Server) {
		began := time.Now()
		s.Dial(t).Must("SET", "k", 1)
		require.GreaterOrEqual(t, time.Since(began), delay)
	}
	s := Start(t, Launch{Path: Binary(t), Flags: alwaysSyncing, Under: OnSlowDisk(t, delay)})
	requireSlow(s)
	s.Signal(syscall.SIGSTOP)
	s.Kill()

	s.Under = nil
	s.Restart()
	heal := s.SlowDisk(delay)
	requireSlow(s)
	heal()
	s.Stop()
}

func TestFullDiskRefusesWritesUntilItIsFreed(t *testing.T) {
	t.Parallel()
	s := Start(t, Launch{Path: Binary(t), Flags: alwaysSyncing, Dir: SmallDisk(t)})
	free := s.FillDisk()
	require.Contains(t, s.Ask("SET", "k", strings.Repeat("v", 1<<20)).Text, "No space left on device")
	free()
	Eventually(t, "writes are taken", func() bool { return !s.Ask("SET", "k", 1).IsError() })
}

func TestFoldersAreShortenedRestoredAndWiped(t *testing.T) {
	t.Parallel()
	s := Darter(t, 1, alwaysSyncing...)
	for range 50 {
		s.Ask("INCR", "n")
	}
	backup := CopyFolder(t, s.Dir)
	after := func(fault func()) int64 {
		s.Kill()
		fault()
		s.Restart()
		return s.Ask("GET", "n").Number()
	}
	require.Less(t, after(func() { require.True(t, s.ShortenAOF()) }), int64(10))
	require.EqualValues(t, 50, after(func() { s.RestoreFolder(backup) }))
	require.Zero(t, after(s.Wipe))
}
