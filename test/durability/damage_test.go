package durability

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func run(t *testing.T, program string, args ...string) (output string, exitCode int) {
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	text, _ := cmd.CombinedOutput() // the exit code tells
	return string(text), cmd.ProcessState.ExitCode()
}

func mustPass(t *testing.T, program string, args ...string) string {
	t.Helper()
	output, code := run(t, program, args...)
	require.Zero(t, code, output)
	return output
}

func mustFail(t *testing.T, program string, args ...string) string {
	t.Helper()
	output, code := run(t, program, args...)
	require.Equal(t, 1, code, output)
	return output
}

func refusedStart(t *testing.T, dir string, flags ...string) string {
	t.Helper()
	return mustFail(t, harness.Binary(t), append([]string{"--dir", dir, "--port", fmt.Sprint(harness.FreePort(t)), "--shards", "1"}, flags...)...)
}

func read(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func edit(t *testing.T, path string, change func([]byte) []byte) (changed []byte) {
	changed = change(read(t, path))
	require.NoError(t, os.WriteFile(path, changed, 0o600))
	return changed
}

func logFile(s *harness.Server, suffix string) string {
	return filepath.Join(s.Dir, "appendonlydir", "appendonly.aof."+suffix)
}

func stoppedAfterThreeWrites(t *testing.T) *harness.Server {
	s := harness.Darter(t, 2, "--appendonly", "yes")
	c := s.Dial(t)
	for _, value := range []string{"first", "second", "third"} {
		c.Must("RPUSH", "list", value)
	}
	s.Stop()
	return s
}

func TestATornTailIsDroppedWithALogLine(t *testing.T) {
	s := stoppedAfterThreeWrites(t)
	edit(t, logFile(s, "1.incr.aof"), func(data []byte) []byte { return data[:bytes.Index(data, []byte("third"))] })
	require.Contains(t, mustPass(t, s.Path, "check", s.Dir), "a torn tail")
	require.Contains(t, refusedStart(t, s.Dir, "--appendonly", "yes", "--aof-load-truncated", "no"), "is unfinished from offset")
	s.Restart()
	require.Contains(t, s.Log(), "dropped the torn tail")
	s.Dial(t).Must("RPUSH", "list", "fourth")
	s.Restart()
	s.Dial(t).Expect(`*3 $"first" $"second" $"fourth"`, "LRANGE", "list", 0, -1)
}

func TestDamageStopsTheStartUntilItIsRepaired(t *testing.T) {
	s := stoppedAfterThreeWrites(t)
	part := logFile(s, "1.incr.aof")
	original := edit(t, part, func(data []byte) []byte { return bytes.Replace(data, []byte("second"), []byte("secant"), 1) })
	offset := bytes.LastIndex(original[:bytes.Index(original, []byte("secant"))], []byte("#R:"))
	fault := fmt.Sprintf("%s is damaged at offset %d", part, offset)
	message := refusedStart(t, s.Dir, "--appendonly", "yes")
	require.Contains(t, message, fault)
	require.Contains(t, message, "darter check --repair "+logFile(s, "manifest"))
	require.Contains(t, mustFail(t, s.Path, "check", s.Dir), fault)

	mustPass(t, s.Path, "check", "--repair", logFile(s, "manifest"))
	require.Equal(t, original, read(t, part+".damaged"))
	s.Restart()
	s.Dial(t).Expect(`*1 $"first"`, "LRANGE", "list", 0, -1)
}

func TestRepairDropsThePartsAfterADamagedOne(t *testing.T) {
	s := stoppedAfterThreeWrites(t)
	edit(t, logFile(s, "1.incr.aof"), func(data []byte) []byte { return data[:bytes.Index(data, []byte("third"))] })
	require.NoError(t, os.WriteFile(logFile(s, "2.incr.aof"), harness.Encode("RPUSH", "list", "later"), 0o600))
	edit(t, logFile(s, "manifest"), func(data []byte) []byte {
		return append(data[bytes.IndexByte(data, '\n')+1:], "file appendonly.aof.2.incr.aof seq 2 type i\n"...)
	})
	require.Contains(t, refusedStart(t, s.Dir, "--appendonly", "yes"), "1.incr.aof is damaged at offset")
	mustPass(t, s.Path, "check", "--repair", logFile(s, "1.incr.aof"))
	require.FileExists(t, logFile(s, "2.incr.aof.damaged"))
	s.Restart()
	s.Dial(t).Expect(`*2 $"first" $"second"`, "LRANGE", "list", 0, -1)
}

func TestNothingStartsWithAPartOfTheData(t *testing.T) {
	s := stoppedAfterThreeWrites(t)
	shorten := func(data []byte) []byte { return data[:len(data)-12] }
	for _, c := range []struct {
		path, want string
		change     func([]byte) []byte // nil removes the file
	}{
		{logFile(s, "manifest"), "is missing", nil},
		{logFile(s, "manifest"), "checksum", func(data []byte) []byte { return data[:bytes.LastIndex(data, []byte("file "))] }},
		{logFile(s, "1.incr.aof"), "no such file", nil},
		{logFile(s, "1.base.rdb"), "offset", shorten},
		{logFile(s, "1.base.rdb"), "offset 0", func([]byte) []byte { return nil }},
		{filepath.Join(s.Dir, "dump.rdb"), "offset", shorten},
		{filepath.Join(s.Dir, "dump.rdb"), "offset 0", func([]byte) []byte { return nil }},
	} {
		original := read(t, c.path)
		if c.change == nil {
			require.NoError(t, os.Remove(c.path))
		} else {
			edit(t, c.path, c.change)
		}
		logOn := map[bool]string{true: "no", false: "yes"}[filepath.Base(c.path) == "dump.rdb"]
		message := refusedStart(t, s.Dir, "--appendonly", logOn)
		require.Contains(t, message, c.path)
		require.Contains(t, message, c.want)
		require.Contains(t, message, "backup")
		mustFail(t, s.Path, "check", filepath.Dir(c.path))
		require.NoError(t, os.WriteFile(c.path, original, 0o600))
	}
	s.Restart()
	s.Dial(t).Expect(":3", "LLEN", "list")
}
