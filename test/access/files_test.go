package access

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestUsersSurviveARestartInEitherFile(t *testing.T) {
	for save, launch := range map[string]harness.Launch{
		"ACL SAVE":       {Flags: []string{"--aclfile", writeFile(t, "user old on\n"), "--requirepass", "secret"}},
		"CONFIG REWRITE": {File: writeFile(t, "requirepass secret\nuser old on\ninclude "+writeFile(t, "user app off\n"))},
	} {
		launch.Path = harness.Binary(t)
		s := harness.Start(t, launch)
		s.Dial(t).Expect("-NOAUTH Authentication required.", "PING")
		admin := logIn(t, s, "secret")
		admin.Must("ACL", "SETUSER", "app", "on", ">p w", `~"a"`, "%R~it's", "&é", "+@read", "(~b) +set)")
		admin.Must("ACL", "DELUSER", "old")
		before := admin.Must("ACL", "LIST").Strings()
		admin.Must(strings.Fields(save))
		s.Restart()
		require.Equal(t, before, logIn(t, s, "secret").Must("ACL", "LIST").Strings(), save)
		logIn(t, s, "app", "p w").Expect("+OK", "SET", "b)", 1)
	}
}

func TestALoadTakesAWholeFileOrNothing(t *testing.T) {
	path := writeFile(t, "user app on >one +ping\n")
	s := harness.Darter(t, 2, "--aclfile", path)
	admin, app := s.Dial(t), logIn(t, s, "app", "one")
	require.Contains(t, s.Log(), "no line defines the default user")
	require.NoError(t, os.WriteFile(path, []byte("user app on >two +ping\nuser bad on hunter2\n"), 0o600))
	failure := admin.Do("ACL", "LOAD").Text
	require.Contains(t, failure, path+":2: rule 2 of user 'bad': Syntax error")
	require.NotContains(t, failure, "hunter2")
	app.Expect("+PONG", "PING")

	require.NoError(t, os.WriteFile(path, []byte("user app on >two +ping\n"), 0o600))
	admin.Expect("+OK", "ACL", "LOAD")
	app.ExpectClosed()
	s.Dial(t).Expect(wrongPassword, "AUTH", "app", "one")
	logIn(t, s, "app", "two")
}

func TestBadUsersAndRenamesStopTheStart(t *testing.T) {
	for settings, want := range map[string]string{
		"user a on\nuser a off":                              ":2: user: Duplicate user 'a'",
		"user a +nonesuch":                                   ":1: user: Error in applying operation '+nonesuch'",
		"user a on\naclfile " + writeFile(t, ""):             "keep the users in one place",
		"aclfile " + filepath.Join(t.TempDir(), "missing"):   "no such file",
		"aclfile " + writeFile(t, "# mine\nrequirepass x\n"): ":2: the line should start with user",
		"rename-command nonesuch x":                          `:1: rename-command: there is no command "nonesuch"`,
		"rename-command get set":                             "the new name belongs to another command",
		"user\u00a0a on":                                     "no-break space",
		"rename-command get":                                 "wrong number of arguments",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
		output, err := exec.CommandContext(ctx, harness.Binary(t), writeFile(t, settings), "--port", "0", "--dir", t.TempDir()).CombinedOutput()
		cancel()
		require.Error(t, err)
		require.Contains(t, string(output), want)
	}
}

func TestConfigSetCannotPointAFileElsewhere(t *testing.T) {
	c := harness.Darter(t, 1).Dial(t)
	namesAFile := regexp.MustCompile(`(file|dir)(name)?$|^unixsocket$`)
	settings, checked := c.Must("CONFIG", "GET", "*").Strings(), 0
	for i := 0; i < len(settings); i += 2 {
		name := settings[i]
		// The TLS files are only read.
		if namesAFile.MatchString(name) && !strings.HasPrefix(name, "tls-") {
			require.True(t, c.Do("CONFIG", "SET", name, filepath.Join(t.TempDir(), "x")).IsError(), name)
			require.True(t, c.Do("CONFIG", "SET", name, "x").IsError(), name)
			checked++
		}
	}
	require.GreaterOrEqual(t, checked, 5)
	for _, directive := range []string{"include", "user", "rename-command"} {
		require.Contains(t, c.Do("CONFIG", "SET", directive, "get x").Text, "Unknown option")
	}
}

func TestRenamedCommandsAreKnownOnlyByTheirNewNames(t *testing.T) {
	// DEL takes over the name of GET, whose keys a script's analysis must not assume.
	settings := writeFile(t, "rename-command FLUSHALL ''\nrename-command config Hidden-1\nrename-command SET put\n"+
		"rename-command get fetch\nrename-command del get\nappendonly yes\n")
	s := harness.Start(t, harness.Launch{Path: harness.Binary(t), File: settings, Flags: []string{"--shards", "5"}})
	c := s.Dial(t)
	for _, request := range [][]string{{"flushall"}, {""}, {"CONFIG", "GET", "port"}, {"SET", "k", "1"}} {
		require.Contains(t, c.Do(request).Text, "unknown command")
	}
	require.Contains(t, c.Do("EVAL", "return redis.call('flushall')", 0).Text, "Unknown Redis command")
	c.Expect("*1 $nil", "COMMAND", "INFO", "flushall")
	c.Must("hidden-1", "GET", "port")
	for _, key := range []string{"a", "b", "c", "d", "kept"} {
		c.Expect("+OK", "PUT", key, 1)
	}
	c.Expect(":4", "EVAL", "return redis.call('get', KEYS[1], 'b', 'c', 'd')", 1, "a")
	c.Must("ACL", "SETUSER", "default", "-set")
	c.Expect("-NOPERM User default has no permissions to run the 'set' command", "PUT", "k", 1)

	// The log has the original names, whatever the settings of the server that reads it.
	for _, file := range []string{settings, writeFile(t, "appendonly yes\nuser default on nopass +keys\n")} {
		s.File = file
		s.Restart()
		s.Dial(t).Expect(`*1 $"kept"`, "KEYS", "*")
	}
}
