package harness

import (
	"os"
	"syscall"
	"time"
)

// Cover reports whether darter is built to count the statements that it runs.
var Cover = countInto(os.Getenv("TEST_COVER_DIR"))

// countInto has every process that a test starts write its counts to dir, in
// place of the folder that go test names and then deletes.
func countInto(dir string) bool {
	return dir != "" && os.Setenv("GOCOVERDIR", dir) == nil
}

// collectCounters lets the server exit by itself, since only then does it write
// its counts. One that refuses to, or that a test kills, counts for nothing.
func (s *Server) collectCounters() {
	if !Cover {
		return
	}
	_ = s.cmd.Process.Signal(syscall.SIGCONT) // these fail only if it has just exited
	_ = s.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-s.exited:
	case <-time.After(3 * time.Second):
	}
}
