package packages

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const root = "../.."

// run requires that a program succeeds in dir, and returns what it printed.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), harness.Need(t, program), args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s %q:\n%s", program, args, output)
	return string(output)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func only(t *testing.T, pattern ...string) string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	require.NoError(t, err)
	require.Len(t, paths, 1, "%q", pattern)
	return paths[0]
}

// last returns the group of a pattern's last match among the lines of a text.
func last(t *testing.T, pattern, text string) string {
	t.Helper()
	matches := regexp.MustCompile("(?m)"+pattern).FindAllStringSubmatch(text, -1)
	require.NotEmpty(t, matches, "no line matches %s", pattern)
	return matches[len(matches)-1][1]
}

func head(t *testing.T) string {
	t.Helper()
	return last(t, `^(\w+)$`, run(t, root, "git", "rev-parse", "HEAD"))
}

// mainJob stores a key, and finds it again after a restart.
func mainJob(t *testing.T, launch harness.Launch) *harness.Server {
	t.Helper()
	require.Contains(t, run(t, t.TempDir(), launch.Path, "version"), "commit "+head(t))
	server := harness.Start(t, launch)
	server.Dial(t).Expect("+OK", "SET", "greeting", "hello", "EX", 3600)
	server.Restart()
	server.Dial(t).Expect(`$"hello"`, "GET", "greeting")
	return server
}

func TestACloneBuildsAServer(t *testing.T) {
	t.Parallel()
	origin, err := filepath.Abs(root)
	require.NoError(t, err)
	clone := t.TempDir()
	run(t, clone, "git", "clone", "--depth=1", "file://"+origin, ".")
	run(t, clone, "make", "build")
	mainJob(t, harness.Launch{Path: filepath.Join(clone, "bin", "darter")})
}
