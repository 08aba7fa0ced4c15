package harness

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// releasedCommit is the last release, whose clusters must upgrade node by node.
const releasedCommit = "5c31f0f"

// ReleasedBinary returns the path of the last release's darter. It builds that from git's
// history on first use, and calls Skip if the history lacks it.
func ReleasedBinary(t testing.TB) string {
	t.Helper()
	root, err := moduleRoot()
	require.NoError(t, err)
	path := filepath.Join(root, "bin", "test", "darter-"+releasedCommit)
	lock, err := lockFile(path + ".lock")
	require.NoError(t, err)
	defer lock.Close()
	if _, err := os.Stat(path); err == nil {
		return path
	}
	sources := t.TempDir()
	archive := filepath.Join(sources, "sources.tar")
	if err := runIn(root, "git", "archive", "--output", archive, releasedCommit); err != nil {
		Skip(t, "this needs the commit %s in git's history: %v", releasedCommit, err)
	}
	require.NoError(t, runIn(sources, "tar", "-xf", archive))
	require.NoError(t, runIn(sources, "go", "build", "-buildvcs=false", "-pgo=off", "-o", path+".partial", "./cmd/darter"))
	require.NoError(t, os.Rename(path+".partial", path))
	return path
}

func runIn(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, output)
	}
	return nil
}
