package harness

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Binary returns the path of the darter binary, building it on first use, with
// the race detector if the tests have it.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("TEST_DARTER_BIN"); path != "" {
		return path
	}
	path, err := buildOnce()
	require.NoError(t, err)
	return path
}

var buildOnce = sync.OnceValues(build)

func moduleRoot() (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("finding the module: %w", err)
	}
	return filepath.Dir(strings.TrimSpace(string(goMod))), nil
}

// build always writes to the same place, so that go build links only after a change.
func build() (string, error) {
	root, err := moduleRoot()
	if err != nil {
		return "", err
	}
	if err := dependOnSources(root); err != nil {
		return "", err
	}
	path := filepath.Join(root, "bin", "test", "darter")
	if Race {
		path += "-race"
	}
	flags := []string{"build", fmt.Sprintf("-race=%t", Race), "-buildvcs=false", "-pgo=off"}
	if Cover {
		path, flags = path+"-cover", append(flags, "-cover", "-coverpkg=./...")
	}
	lock, err := lockFile(path + ".lock")
	if err != nil {
		return "", err
	}
	defer lock.Close()

	return path, runIn(root, "go", append(flags, "-o", path, "./cmd/darter")...)
}

// dependOnSources lists every source folder. go test records what a test opens,
// and would otherwise reuse a cached pass after the server's code changed.
func dependOnSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		name := entry.Name()
		if entry.IsDir() && path != root && (name[0] == '.' || name == "bin" || name == "node_modules") {
			return filepath.SkipDir
		}
		return nil
	})
}

// lockFile makes the test processes of several packages take turns. Closing the
// file unlocks it.
func lockFile(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX); err != nil {
		file.Close()
		return nil, fmt.Errorf("locking %s: %w", path, err)
	}
	return file, nil
}
