package clients

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const typescript = "../../client/ts"

var compileTypeScript = sync.OnceValues(func() ([]byte, error) {
	if err := os.RemoveAll(typescript + "/build"); err != nil {
		return nil, err
	}
	return exec.Command("node", typescript+"/node_modules/typescript/bin/tsc", "-p", typescript+"/tsconfig.test.json").CombinedOutput()
})

// compiledTests returns the folder of the TypeScript client's tests, as JavaScript.
func compiledTests(t *testing.T) string {
	t.Helper()
	harness.Need(t, "node")
	if _, err := os.Stat(typescript + "/node_modules/.package-lock.json"); err != nil {
		harness.Skip(t, "the Node libraries are not installed: run make node-packages")
	}
	output, err := compileTypeScript()
	require.NoError(t, err, "%s", output)
	return typescript + "/build/test"
}

func TestTheTypeScriptClientPassesEveryScenario(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(compiledTests(t) + "/*.test.js")
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 10*harness.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", append([]string{"--test", "--test-reporter=tap", "--test-concurrency=2"}, files...)...)
	cmd.Env = append(os.Environ(), "TEST_DARTER_BIN="+harness.Binary(t))
	// The tests start servers, which must not outlive a run that is cut short.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)

	scenarios, err := os.ReadFile("../../client/testdata/scenarios.txt")
	require.NoError(t, err)
	for name := range strings.Lines(string(scenarios)) {
		passed := regexp.MustCompile(`(?m)^ *ok \d+ - ` + regexp.QuoteMeta(strings.TrimSpace(name)) + `$`)
		assert.True(t, passed.Match(output), "no test passed by the name %q", name)
	}
}
