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

// collectCounters has the server exit by itself, since only then does it write its
// counts. A second SIGINT ends a shutdown that waits, as for a cluster that has gone.
// What a server ran before a test killed it is not counted.
func (s *Server) collectCounters() {
	if !Cover {
		return
	}
	_ = s.cmd.Process.Signal(syscall.SIGCONT) // these fail only if it has just exited
	for deadline := time.Now().Add(Patience); s.Running() && time.Now().Before(deadline); {
		_ = s.cmd.Process.Signal(syscall.SIGINT)
		select {
		case <-s.exited:
		case <-time.After(100 * time.Millisecond):
		}
	}
}
