package config

import (
	"errors"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestGetListsEachMatchingNameOnce(t *testing.T) {
	require.Equal(t, []string{"PORT", "6379", "replica-lazy", "no", "slave-lazy", "no", "maxmemory", "1024"},
		newFixture().Get([]string{"PORT", "p*", "*-LAZY", "maxmemor?", "nothing"}))
}

func TestARefusedSetChangesNothing(t *testing.T) {
	const failed = "CONFIG SET failed (possibly related to argument "
	for want, rest := range map[string][]string{
		"syntax error": {"port"},
		"Unknown option or number of arguments for CONFIG SET - 'x'":     {"x", "1"},
		failed + "'bind') - can't set immutable config":                  {"bind", "a"},
		failed + "'slave-lazy') - duplicate parameter":                   {"slave-lazy", "no"},
		failed + "'port') - argument couldn't be parsed into an integer": {"port", "x"},
	} {
		f := newFixture()
		require.EqualError(t, f.Set(append([]string{"replica-lazy", "yes"}, rest...)), want)
		require.Equal(t, newFixture().all(), f.all())
	}
}

func TestAFailedHookRollsTheWholeSetBack(t *testing.T) {
	f := newFixture()
	var seen []int64
	f.memory.OnChange(func() error { seen = append(seen, f.memory.Get()); return nil })
	f.port.OnChange(func() error {
		if f.port.Get() == 1 {
			return errors.New("in use")
		}
		return nil
	})
	require.NoError(t, f.Set([]string{"maxmemory", "1024"}))
	require.ErrorContains(t, f.Set([]string{"maxmemory", "5", "port", "1", "loglevel", "debug"}), "'port') - in use")
	require.Equal(t, []int64{5, 1024}, seen)
	require.Equal(t, newFixture().all(), f.all())
}

func TestARealSettingReplacesAnIgnoredOne(t *testing.T) {
	f := newFixture()
	f.Int(Spec{Name: "hz", Default: "1"}, 0, 9)
	f.Ignore("port", "0")
	require.Equal(t, []string{"hz", "1", "port", "6379"}, f.Get([]string{"hz", "port"}))
	require.Panics(t, func() { f.String(Spec{Name: "port"}) })
}

func TestHelpCoversTheSettingsThatAct(t *testing.T) {
	help := newFixture().Help()
	require.Contains(t, help, "  --port <number, 0 to 65535> (default 6379)\n      Where to listen.\n")
	require.NotContains(t, help, "--hz")
}

func TestRewriteKeepsCommentsOrderAndMode(t *testing.T) {
	require.ErrorIs(t, load(t).Rewrite(), ErrNoFile)
	path := write(t, "# mine\nsave 1 1\n\nPORT 1\nsave 2 2\n")
	link := path + ".link"
	require.NoError(t, os.Symlink(path, link))
	f := load(t, link)
	require.NoError(t, f.Set([]string{"port", "2", "requirepass", "a b"}))
	for range 2 {
		require.NoError(t, f.Rewrite())
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, "# mine\nsave 1 1 2 2\n\nport 2\n"+rewriteHeading+"\nrequirepass \"a b\"\n", string(text))
	}
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.EqualValues(t, 0o640, info.Mode().Perm())
}

func TestARewrittenFileLoadsToTheSameValues(t *testing.T) {
	included := write(t, "port 5\nsave 5 5")
	path := write(t, "")
	rapid.Check(t, func(t *rapid.T) {
		require.NoError(t, os.WriteFile(path, []byte("port 4\nsave 4 4\ninclude "+included), 0o600))
		f := load(t, path)
		require.NoError(t, f.Set([]string{
			"requirepass", string(rapid.SliceOf(rapid.Byte()).Draw(t, "password")),
			"port", rapid.SampledFrom([]string{"6379", "1"}).Draw(t, "port"),
			"save", rapid.SampledFrom([]string{"", "60 1", "1 2 3 4"}).Draw(t, "save"),
		}))
		require.NoError(t, f.Rewrite())
		require.Equal(t, f.all(), load(t, path).all())
	})
}
