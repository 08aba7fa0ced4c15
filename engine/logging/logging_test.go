package logging

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/config"
)

func start(t *testing.T, args ...string) (table *config.Table, path string) {
	previous := slog.Default()
	t.Cleanup(func() { slog.SetDefault(previous) })
	table, path = config.NewTable(), filepath.Join(t.TempDir(), "log")
	table.Ignore("hz", "10")
	settings := Declare(table)
	require.NoError(t, table.Load(append(args, "--logfile", path), nil))
	require.NoError(t, settings.Start())
	return table, path
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestTheLevelChangesWhileRunning(t *testing.T) {
	table, path := start(t)
	slog.Log(t.Context(), LevelVerbose, "hidden")
	require.NoError(t, table.Set([]string{"loglevel", "verbose"}))
	slog.Log(t.Context(), LevelVerbose, "shown")
	require.NoError(t, table.Set([]string{"loglevel", "nothing"}))
	slog.Error("hidden")
	require.Contains(t, read(t, path), "level=VERBOSE msg=shown")
	require.NotContains(t, read(t, path), "hidden")
}

func TestARotatedLogStartsAgain(t *testing.T) {
	_, path := start(t)
	require.NoError(t, os.Rename(path, path+".1"))
	slog.Info("after")
	require.Contains(t, read(t, path), "after")
}

func TestAnIgnoredSettingIsLoggedOnce(t *testing.T) {
	table, path := start(t, "--hz", "20")
	require.NoError(t, table.Set([]string{"hz", "30"}))
	require.Equal(t, 1, strings.Count(read(t, path), "names=hz"))
}

func TestALogThatCannotBeOpenedStopsTheStart(t *testing.T) {
	table := config.NewTable()
	settings := Declare(table)
	require.NoError(t, table.Load([]string{"--logfile", filepath.Join(t.TempDir(), "missing", "log")}, nil))
	require.ErrorIs(t, settings.Start(), os.ErrNotExist)
}

func TestAValueInALegacyCodePageIsReported(t *testing.T) {
	file := filepath.Join(t.TempDir(), "darter.conf")
	require.NoError(t, os.WriteFile(file, []byte("# caf\xe9\nhz caf\xe9\n"), 0o600))
	_, path := start(t, file)
	require.Contains(t, read(t, path), "lines="+file+":2\n")
}

func TestUserDataIsHiddenOnRequest(t *testing.T) {
	table, path := start(t, "--hide-user-data-from-log", "yes", "--log-format", "logfmt")
	report := func() {
		slog.Warn("first", "key", []byte("secret"), "cause", fmt.Errorf("it can't load the key %q at 7", `a "secret" b`))
		slog.Warn("second", "cause", errors.New("unknown command 'x', with args beginning with: 'it's secret' "))
	}
	report()
	require.NotContains(t, read(t, path), "secret")
	require.Contains(t, read(t, path), "it can't load the key *redacted* at 7")
	require.NoError(t, table.Set([]string{"hide-user-data-from-log", "no"}))
	report()
	require.Equal(t, 3, strings.Count(read(t, path), "secret"))
}
