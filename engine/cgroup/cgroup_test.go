package cgroup

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

func TestMemoryIsTheTightestLimitAboveTheProcess(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text + "\n")} }
	require.EqualValues(t, 1000, Memory(fstest.MapFS{
		"proc/self/cgroup":               file("0::/a/b/c"),
		"proc/self/mountinfo":            file("1 0 0:1 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw"),
		"sys/fs/cgroup/a/memory.max":     file("1000"),
		"sys/fs/cgroup/a/b/memory.max":   file("2000"),
		"sys/fs/cgroup/a/b/c/memory.max": file("max"),
	}))
	require.EqualValues(t, 3000, Memory(fstest.MapFS{
		"proc/self/cgroup":                           file("4:memory:/box\n3:cpu:/other"),
		"proc/self/mountinfo":                        file("1 0 0:1 /box /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"),
		"sys/fs/cgroup/memory/memory.limit_in_bytes": file("3000"),
	}))
	for high, want := range map[string]int{"500": 500, "1500": 1000, "max": 1000} {
		require.EqualValues(t, want, Memory(fstest.MapFS{
			"proc/self/cgroup":            file("0::/a"),
			"proc/self/mountinfo":         file("1 0 0:1 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw"),
			"sys/fs/cgroup/a/memory.max":  file("1000"),
			"sys/fs/cgroup/a/memory.high": file(high),
		}))
	}
	require.Zero(t, Memory(fstest.MapFS{}))
}
