package harness

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Patience bounds every wait. It only ends a test that has already failed, so
// it is generous enough for a loaded machine under the race detector.
const Patience = 30 * time.Second

// ShardCounts are the shard counts that command tests run at: no routing, the
// least routing, and a count that is not a power of two.
var ShardCounts = []int{1, 2, 5}

// EachShardCount runs test as a subtest for each of ShardCounts.
func EachShardCount(t *testing.T, test func(t *testing.T, shards int)) {
	t.Helper()
	for _, shards := range ShardCounts {
		t.Run(fmt.Sprintf("shards=%d", shards), func(t *testing.T) { test(t, shards) })
	}
}

// Eventually polls condition on the calling goroutine until it holds, and fails
// the test, naming what it waited for, if Patience runs out.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	if !Poll(condition) {
		t.Fatalf("gave up after %v waiting until %s", Patience, what)
	}
}

// Poll reports whether condition came to hold within Patience.
func Poll(condition func() bool) bool {
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !condition(); pause = min(2*pause, 25*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Seed returns TEST_SEED, or else a fresh seed, and logs it.
func Seed(t testing.TB) uint64 {
	t.Helper()
	seed := rand.Uint64()
	if text := os.Getenv("TEST_SEED"); text != "" {
		var err error
		seed, err = strconv.ParseUint(text, 10, 64)
		require.NoError(t, err, "TEST_SEED")
	}
	t.Logf("repeat with TEST_SEED=%d", seed)
	return seed
}

// Rand returns a generator seeded by Seed.
func Rand(t testing.TB) *rand.Rand {
	t.Helper()
	return rand.New(rand.NewPCG(Seed(t), 0))
}

// Skip skips a test that this machine cannot run, or fails it if TEST_NO_SKIP=1.
func Skip(t testing.TB, format string, args ...any) {
	t.Helper()
	reason := fmt.Sprintf(format, args...)
	if os.Getenv("TEST_NO_SKIP") == "1" {
		t.Fatalf("%s, and TEST_NO_SKIP=1 allows no skip", reason)
	}
	t.Skip(reason)
}

// Need returns the path of a program, and calls Skip if it is not installed.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Skip(t, "%s is not installed", program)
	}
	return path
}

// Soak skips a test that is too long for every run, unless TEST_SOAK=1.
func Soak(t testing.TB) {
	t.Helper()
	if os.Getenv("TEST_SOAK") != "1" {
		t.Skip("a long test: make soak runs it")
	}
}

// Rounds returns how often a randomized test repeats: usually, or under TEST_SOAK=1.
func Rounds(usual, soak int) int {
	if os.Getenv("TEST_SOAK") == "1" {
		return soak
	}
	return usual
}
