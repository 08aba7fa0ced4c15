package order_test

// These tests build the package's real source with sync/atomic and time replaced by a seeded
// scheduler (testdata/sched), which may switch threads at every atomic operation. A program
// (testdata/simulate) then sends random jobs and checks the history. A seed always gives the same run.

import (
	"encoding/json"
	"go/build"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	seeds     = 10_000
	soakSeeds = 200_000
)

// patch replaces some text that occurs once in a file of the package.
type patch struct{ file, old, new string }

const scheduler = `"github.com/darterdb/darter/engine/order/testdata/sched"`

// A short run reaches only a small budget, so the simulation chooses it.
var variableBudget = patch{"runner.go", "const runBudget =", "func SetRunBudget(n int) { runBudget = n }; var runBudget ="}

func TestEveryInterleavingGivesOneSerialHistory(t *testing.T) {
	t.Parallel()
	n := seeds
	if os.Getenv("TEST_SOAK") == "1" {
		n = soakSeeds
	}
	require.Equal(t, "no fault", simulate(t, n))
}

func TestTheSimulationFindsPlantedBugs(t *testing.T) {
	t.Parallel()
	const (
		letGo = "w.token.Store(false)\n"
		look  = "\thasWork := unfinished || w.inbox.Load() != nil || cursor.next.Load() != nil\n"
		take  = "w.token.CompareAndSwap(false, true) {"
	)
	for _, bug := range []struct {
		name string
		patch
		fault string
	}{
		{"no catch-up before a Direct job",
			patch{"runner.go", "w.takenAfter = r.order.list.current().seq", "w.takenAfter = 0"}, "comes before one|from before it was sent"},
		{"a catch-up with the clock but not with the list",
			patch{"runner.go", "w.cursor.seq >= w.takenAfter", "w.cursor.time >= r.order.list.last().time"}, "comes before one"},
		{"no second look after letting go of a token",
			patch{"runner.go", letGo + look, look + letGo}, "left unrun"},
		{"no wake-up when the budget is spent",
			patch{"runner.go", "w.wake()", ""}, "left unrun"},
		{"a skip by a count from before the end was read",
			patch{"runner.go", "last(); w.named.Load() == w.reached", "last(); true"}, "left unrun|comes before one"},
		{"a token that is tested and then set",
			patch{"order.go", take, "!w.token.Load() { w.token.Store(true)"}, "two jobs hold one shard|ran twice|went back"},
		{"an entry that follows the clock back",
			patch{"list.go", "max(now, last.time)", "now"}, "time goes back"},
	} {
		t.Run(bug.name, func(t *testing.T) {
			t.Parallel()
			outcome := simulate(t, seeds, bug.patch)
			require.Regexp(t, `^seed \d+: .*(`+bug.fault+`)`, outcome)
			t.Log(outcome)
		})
	}
}

// simulate returns the outcome of so many seeds: the first fault, or that there was none.
func simulate(t *testing.T, seeds int, patches ...patch) string {
	sources := scheduledSources(t)
	for _, p := range append(patches, variableBudget) {
		require.Equal(t, 1, strings.Count(sources[p.file], p.old), "%s must have %q once, or the patch needs updating", p.file, p.old)
		sources[p.file] = strings.Replace(sources[p.file], p.old, p.new, 1)
	}
	dir, replace := t.TempDir(), map[string]string{}
	for name, text := range sources {
		replace[name] = filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(replace[name], []byte(text), 0o600))
	}
	encoded, err := json.Marshal(map[string]any{"Replace": replace})
	require.NoError(t, err)
	overlay := filepath.Join(dir, "overlay.json")
	require.NoError(t, os.WriteFile(overlay, encoded, 0o600))

	var stderr strings.Builder
	run := exec.CommandContext(t.Context(), "go", "run", "-overlay", overlay, "./testdata/simulate", strconv.Itoa(seeds))
	run.Stderr = &stderr
	outcome, err := run.Output()
	require.NotEmpty(t, outcome, "%v: %s", err, &stderr)
	return strings.TrimSpace(string(outcome))
}

// scheduledSources returns the package's files by name, with the scheduler in place of what they import.
func scheduledSources(t *testing.T) map[string]string {
	pkg, err := build.ImportDir(".", 0)
	require.NoError(t, err)
	require.Subset(t, []string{"sync/atomic", "time", "github.com/darterdb/darter/engine/shardset"}, pkg.Imports,
		"a new import may need a stand-in")
	standIns := strings.NewReplacer(`"sync/atomic"`, "atomic "+scheduler, `"time"`, "time "+scheduler)
	sources := map[string]string{}
	for _, name := range pkg.GoFiles {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		sources[name] = standIns.Replace(string(text))
	}
	// The cache of test results knows only of the files that this process has looked at.
	for _, dir := range []string{"testdata/sched", "testdata/simulate"} {
		_, err := os.ReadDir(dir)
		require.NoError(t, err)
	}
	return sources
}
