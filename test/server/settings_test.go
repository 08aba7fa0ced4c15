package server

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "darter.conf")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// run is for invocations that exit by themselves.
func run(t *testing.T, args ...string) (output string, err error) {
	binary := harness.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	defer cancel()
	text, err := exec.CommandContext(ctx, binary, args...).CombinedOutput()
	return string(text), err
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	s := harness.Start(t, harness.Launch{
		Path:  harness.Binary(t),
		File:  writeFile(t, "\ufeffTimeout 100\r\nmaxclients 100\r\ntcp-keepalive '100'\r\nhz 50\r\n"),
		Env:   []string{"DARTER_MAXCLIENTS=200", "DARTER_TCP_KEEPALIVE=200"},
		Flags: []string{"--tcp-keepalive", "300"},
	})
	c := s.Dial(t)
	require.Equal(t, []string{"timeout", "100", "maxclients", "200", "tcp-keepalive", "300"},
		c.Must("CONFIG", "GET", "timeout", "maxclients", "tcp-keepalive").Strings())
	c.Must("CONFIG", "SET", "hz", 60)
	s.Stop()
	require.Equal(t, 1, strings.Count(s.Log(), "names=hz"))
}

func TestABadSettingStopsTheStartWithItsPlace(t *testing.T) {
	path := writeFile(t, "port 0\nmaxclient 5\n")
	output, err := run(t, path)
	require.Error(t, err)
	require.Contains(t, output, path+`:2: unknown setting "maxclient"; the nearest name is "maxclients"`)
}

func TestHelpListsTheSettings(t *testing.T) {
	output, err := run(t, "--help")
	require.NoError(t, err)
	require.Contains(t, output, "--port <number, 0 to 65535> (default 6379)")
}

func TestRewrittenSettingsSurviveARestart(t *testing.T) {
	s := harness.Start(t, harness.Launch{Path: harness.Binary(t), File: writeFile(t, "# mine\ntimeout 100\n")})
	c := s.Dial(t)
	c.Must("CONFIG", "SET", "timeout", 200, "requirepass", `a "b"`, "client-output-buffer-limit", "pubsub 1mb 0 0")
	before := c.Must("CONFIG", "GET", "*").Strings()
	c.Must("CONFIG", "REWRITE")
	s.Restart()
	c = s.Dial(t)
	c.Expect("+OK", "AUTH", `a "b"`)
	require.Equal(t, before, c.Must("CONFIG", "GET", "*").Strings())
}

func TestEverySettingTakesTheValueThatItReports(t *testing.T) {
	c := harness.Darter(t, 2, "--enable-protected-configs", "local").Dial(t)
	before := c.Must("CONFIG", "GET", "*").Strings()
	for i := 0; i < len(before); i += 2 {
		c.Expect("+OK", "CONFIG", "SET", before[i], before[i+1])
	}
	require.Equal(t, before, c.Must("CONFIG", "GET", "*").Strings())
}

func TestTheLogGoesToItsFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	c := harness.Darter(t, 1, "--logfile", path, "--enable-debug-command", "local").Dial(t)
	c.Must("DEBUG", "LOG", "first")
	c.Must("CONFIG", "SET", "loglevel", "nothing")
	c.Must("DEBUG", "LOG", "second")
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Contains(t, string(text), "text=first")
	require.NotContains(t, string(text), "second")
}
