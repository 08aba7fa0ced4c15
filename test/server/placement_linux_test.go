package server

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func firstAllowedCPU(t *testing.T) string {
	status, err := os.ReadFile("/proc/self/status")
	require.NoError(t, err)
	return string(regexp.MustCompile(`Cpus_allowed_list:\s*(\d+)`).FindSubmatch(status)[1])
}

func TestTopologyShowsWhereEachShardWouldGo(t *testing.T) {
	cpu := firstAllowedCPU(t)
	output, err := run(t, "topology", "--shards", "2", "--cpus", cpu, "--numa", "local")
	require.NoError(t, err)
	require.Regexp(t, `usable cores: +[1-9]`, output)
	require.Regexp(t, `\n0 +`+cpu+` .*node.*\n1 +`+cpu+` .*node.*\n$`, output)

	output, err = run(t, "topology", "--cpus", "8000")
	require.Error(t, err)
	require.Contains(t, output, "may not use CPU 8000")
}

func TestEachShardHasAPinnedThread(t *testing.T) {
	const shards = 3
	cpu := firstAllowedCPU(t)
	s := harness.Darter(t, shards, "--cpus", cpu, "--numa", "local")
	s.Dial(t).Expect("+OK", "MSET", "a", 1, "b", 2, "c", 3)
	harness.Eventually(t, "the threads to be pinned", func() bool {
		threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", s.Pid()))
		require.NoError(t, err)
		pinned := 0
		for _, path := range threads {
			status, _ := os.ReadFile(path)
			pinned += strings.Count(string(status), "Cpus_allowed_list:\t"+cpu+"\n")
		}
		return pinned >= shards
	})
}

func TestALongScriptLeavesAPinnedLoop(t *testing.T) {
	s := harness.Darter(t, 1, "--cpus", firstAllowedCPU(t), "--busy-reply-threshold", "10")
	runner, killer := s.Dial(t), s.Dial(t)
	runner.Send("EVALSHA", runner.Must("SCRIPT", "LOAD", "while true do end").Text, 0)
	harness.Eventually(t, "the script to be killed", func() bool { return killer.Do("SCRIPT", "KILL").String() == "+OK" })
	require.Contains(t, runner.Receive().String(), "Script killed")
}
