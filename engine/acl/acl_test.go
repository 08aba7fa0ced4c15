package acl_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/commands"
)

func language() acl.Language {
	e := engine.New()
	commands.Register(e)
	return acl.Language{Engine: e}
}

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "users.acl")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	const clean = "user a on >pä ~k:* &c +@read -get (%W~w* +set)\nuser b off\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)
	l := language()
	want, err := l.ReadFile(writeFile(t, clean))
	require.NoError(t, err)
	require.True(t, want["a"].Accepts([]byte("pä")))
	for _, text := range []string{
		wide,
		"\ufeff# it's mine\r\n\r\n" + strings.ReplaceAll(clean, "\n", " \r\n"),
		"USER\ta  ON >pä ~k:* &c +@Read -GET ( %w~w* +SET )\nUser b Off",
		`user "a" on >"p\xc3\xa4" '~k:*' &'c' +@read -get "(%W~w* +set)"` + "\ninclude " + writeFile(t, "user b off"),
	} {
		got, err := l.ReadFile(writeFile(t, text))
		require.NoError(t, err)
		require.Equal(t, want, got, "%q", text)
	}
}

func TestAQuoteWithinAPasswordIsPartOfIt(t *testing.T) {
	users, err := language().ReadFile(writeFile(t, `user a on >it's >"a"b >x"y"`))
	require.NoError(t, err)
	for _, password := range []string{`it's`, `"a"b`, `x"y"`} {
		require.True(t, users["a"].Accepts([]byte(password)), password)
	}
}

func TestCheckingAnAllowedGetAllocatesNothing(t *testing.T) {
	l := language()
	p, err := l.Apply(l.New("u"), "~a*", "+@read")
	require.NoError(t, err)
	get, args := l.Engine.Commands.Row("get"), bytes.Fields([]byte("GET abc"))
	require.Nil(t, p.Check(get, args))
	require.Zero(t, testing.AllocsPerRun(10, func() { _ = p.Check(get, args) }))
}

// FuzzRules checks that a profile which is saved and read back decides as it did.
func FuzzRules(f *testing.F) {
	f.Add("on,>pw,~a*,%R~b,&c*,+@read,-get,+select|0,(+set,%W~w*)", "set w1 v get")
	f.Add("%RW~*,~x,+@all,-client,+client|id,+debug|any,(~a) +get),~\"q\"", "client id")
	f.Add("nopass,allchannels,reset,#"+strings.Repeat("a", 64)+",+@pubsub,&a,clearselectors", "psubscribe a b")
	f.Add("%,(,+|,-@,),+@all,allkeys", "zunionstore d 2 a b")
	l, path := language(), filepath.Join(f.TempDir(), "users.acl")
	f.Fuzz(func(t *testing.T, rules, request string) {
		blank := l.New("u")
		p, err := l.Apply(blank, strings.Split(rules, ",")...)
		require.Equal(t, l.New("u"), blank, "Apply changed its argument")
		if err != nil {
			return
		}
		require.NoError(t, os.WriteFile(path, []byte(p.Line()), 0o600))
		users, err := l.ReadFile(path)
		require.NoError(t, err, "%q", p.Line())
		require.Equal(t, p.Rules(), users["u"].Rules())
		args := bytes.Split([]byte(request), []byte(" "))
		if cmd, err := l.Engine.Commands.Resolve(args); err == nil {
			denial := p.Check(cmd, args)
			require.Equal(t, denial, users["u"].Check(cmd, args))
			require.False(t, p.Unrestricted() && denial != nil)
		}
	})
}
