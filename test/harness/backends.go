package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var backends = []string{"syscall", "uring"}

// EachBackend runs test as a subtest for each io-backend, side by side. The
// servers that Darter starts within one use its backend.
func EachBackend(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	for _, backend := range backends {
		t.Run("io="+backend, func(t *testing.T) {
			t.Parallel()
			if backend == "uring" {
				NeedRing(t)
			}
			test(t)
		})
	}
}

// Backend returns the io-backend of a subtest of EachBackend, and auto for any other test.
func Backend(t testing.TB) string {
	for _, backend := range backends {
		if slices.Contains(strings.Split(t.Name(), "/"), "io="+backend) {
			return backend
		}
	}
	return "auto"
}

// NeedRing skips a test where the system forbids io_uring, as most containers do.
// Nothing can be installed to mend that, so TEST_NO_SKIP does not apply.
func NeedRing(t testing.TB) {
	t.Helper()
	if err := ringRefusal(); err != nil {
		t.Skipf("this system allows no io_uring: %v", err)
	}
}

// RingSends returns how many sends a process has made through its open rings, by
// the kernel's count. It reports false if there is no ring, or the kernel does not tell.
func RingSends(t testing.TB, pid int) (sends int, known bool) {
	t.Helper()
	paths, err := filepath.Glob(fmt.Sprintf("/proc/%d/fdinfo/*", pid))
	require.NoError(t, err)
	for _, path := range paths {
		info, _ := os.ReadFile(path) // the descriptor may have been closed since
		if n, err := strconv.Atoi(strings.TrimSpace(infoFields(string(info))["SqTail"])); err == nil {
			sends, known = sends+n, true
		}
	}
	return sends, known
}
