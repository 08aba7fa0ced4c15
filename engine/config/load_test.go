package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type fixture struct {
	*Table
	port, memory         *Int
	lazy                 *Bool
	password, bind, save *String
	level                *String
}

func newFixture() fixture {
	t := NewTable()
	t.Ignore("hz", "10")
	return fixture{
		Table:    t,
		port:     t.Int(Spec{Name: "port", Default: "6379", Help: "Where to listen."}, 0, 65535),
		memory:   t.Bytes(Spec{Name: "maxmemory", Default: "1kb"}, 0, 1<<40),
		lazy:     t.Bool(Spec{Name: "replica-lazy", Aliases: []string{"slave-lazy"}, Default: "no"}),
		password: t.String(Spec{Name: "requirepass", Secret: true}),
		bind:     t.String(Spec{Name: "bind", Default: "127.0.0.1", Words: true, Fixed: true}),
		save:     t.String(Spec{Name: "save", Default: "60 1", Words: true, Accumulates: true}),
		level:    t.Enum(Spec{Name: "loglevel", Default: "notice"}, "debug", "notice"),
	}
}

func (f fixture) all() []string { return f.Get([]string{"*"}) }

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "darter.conf")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o640))
	return path
}

func load(t require.TestingT, args ...string) fixture {
	f := newFixture()
	require.NoError(t, f.Load(args, nil))
	return f
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	f := newFixture()
	require.NoError(t, f.Load(
		[]string{write(t, "port 1\nmaxmemory 1\nloglevel debug\nsave 1 1"), "--port", "3"},
		[]string{"DARTER_PORT=2", "DARTER_MAXMEMORY=2k", "DARTER_SLAVE_LAZY=yes", "DARTER_SAVE=2 2", "PORT=9"}))
	require.EqualValues(t, 3, f.port.Get())
	require.EqualValues(t, 2000, f.memory.Get())
	require.Equal(t, "debug", f.level.Get())
	require.True(t, f.lazy.Get())
	require.Equal(t, "2 2", f.save.Get())
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	const clean = "port 7000\n# it's a comment\nmaxmemory 2mb\nrequirepass \"pä ss\"\nbind a b\nloglevel debug\nreplica-lazy yes\n"
	want := load(t, write(t, clean))
	require.Equal(t, "pä ss", want.password.Get())
	require.EqualValues(t, 2<<20, want.memory.Get())
	variants := []string{
		strings.ReplaceAll(clean, "\n", "\r\n") + "\x1a",
		strings.ReplaceAll(clean, "\n", "\r"),
		strings.ReplaceAll(clean, "\n", " \n\n\ufeff\t"),
		"PORT\t'7000'\nMaxMemory 2MB\nrequirepass \"p\\xc3\\xa4 ss\"\nbind \"a b\"\nloglevel DEBUG\nslave-lazy Yes",
		"include " + write(t, clean),
		"include " + filepath.Join(filepath.Dir(write(t, clean)), "*.conf"),
	}
	for _, e := range []encoding.Encoding{
		unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		text, err := e.NewEncoder().String(clean)
		require.NoError(t, err)
		variants = append(variants, text)
	}
	for _, text := range variants {
		require.Equal(t, want.all(), load(t, write(t, text)).all(), "%q", text)
	}
}

func TestListsAddUpUntilAnEmptyValue(t *testing.T) {
	require.Equal(t, "2 2 3 3", load(t, write(t, "save 1 1\nsave \"\"\nsave 2 2\nsave 3 3")).save.Get())
}

func TestFlagsTakeEveryFormOfRedisServer(t *testing.T) {
	f := load(t, "--requirepass", "--odd", "--save", "--bind", "a", "-::1", "--port 7", "--maxmemory=1g")
	require.Equal(t, "--odd", f.password.Get())
	require.Empty(t, f.save.Get())
	require.Equal(t, "a -::1", f.bind.Get())
	require.EqualValues(t, 7, f.port.Get())
	require.EqualValues(t, 1e9, f.memory.Get())
	require.ErrorContains(t, f.Load([]string{"--port"}, nil), "command line: port: wrong number of arguments")
	require.ErrorContains(t, f.Load([]string{"-p", "1"}, nil), `unexpected "-p"`)
}

func TestABadLineIsReportedWithItsPlaceAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"prot 1":                  `unknown setting "prot"; the nearest name is "port"`,
		"port 70000":              `port "70000": argument must be between 0 and 65535 inclusive`,
		"port 010":                `port "010": argument couldn't be parsed into an integer`,
		"port 1 # one":            "port: wrong number of arguments",
		"maxmemory 1.5gb":         `maxmemory "1.5gb": argument must be a memory value`,
		"maxmemory 17179869184gb": `maxmemory "17179869184gb": argument must be a memory value`,
		"replica-lazy true":       `replica-lazy "true": argument must be 'yes' or 'no'`,
		"loglevel loud":           `loglevel "loud": argument(s) must be one of the following: debug, notice`,
		`requirepass "open`:       "unbalanced quotes",
		`requirepass 'a'b`:        "unbalanced quotes",
		"include missing.conf":    "open missing.conf: no such file",
	} {
		path := write(t, "# first\r\n"+line)
		require.ErrorContains(t, newFixture().Load([]string{path}, nil), path+":2: "+cause)
	}
	require.ErrorContains(t, newFixture().Load([]string{write(t, "port 1\nREDIS\x00")}, nil), "line 2 holds a NUL byte")
}

func TestAFileThatIncludesItselfIsRefused(t *testing.T) {
	path := write(t, "")
	require.NoError(t, os.WriteFile(path, []byte("include "+path), 0o600))
	require.ErrorContains(t, newFixture().Load([]string{path}, nil), "includes itself")
}

func TestOnlyAMisspelledVariableStopsTheStart(t *testing.T) {
	f := newFixture()
	require.NoError(t, f.Load(nil, []string{"DARTER_SERVICE_HOST=h", "DARTER_PORT=tcp://h:1", "DARTER_=1"}))
	require.EqualValues(t, 6379, f.port.Get())
	require.EqualError(t, f.Load(nil, []string{"DARTER_REQUIRE_PASS=x"}),
		`environment variable DARTER_REQUIRE_PASS: unknown setting "REQUIRE-PASS"; the nearest name is "requirepass"`)
}

func FuzzSplitWordsReadsBackWhatIsQuoted(f *testing.F) {
	f.Add(`a "b\x4" 'c\'' "\`)
	f.Fuzz(func(t *testing.T, text string) {
		words, _ := splitWords(text)
		for _, word := range append(words, text) {
			again, err := splitWords(Quote(word))
			require.NoError(t, err)
			require.Equal(t, []string{word}, again)
		}
	})
}
