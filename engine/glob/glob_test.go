package glob

import (
	"bytes"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestOddPatternsMeanWhatTheyDoInRedis(t *testing.T) {
	for _, c := range []struct {
		pattern, s string
		want       bool
	}{
		{"", "", true}, {"*", "", false}, {"", "a", false}, {"a**", "a", true},
		{"[c-a]", "b", true}, {"[ab", "b", true}, {"[ab*", "bc", false},
		{"[", "[", false}, {"[^", "x", true}, {"[]", "]", false}, {"[]a]", "a", false},
		{"[^]", "x", true}, {`[\]]`, "]", true}, {"[a-]", "^", true}, {"[a-]", "-", false},
		{"[a-", "-", true}, {`a\`, `a\`, true}, {`\*`, "a", false}, {"?", "é", false},
		{"[!a]", "b", false}, {"a\x00*", "a\x00b", true},
	} {
		require.Equal(t, c.want, Match([]byte(c.pattern), []byte(c.s)), "%q on %q", c.pattern, c.s)
	}
}

func TestFoldingCoversLiteralsAndClasses(t *testing.T) {
	require.True(t, MatchFold([]byte("MAX[L-N]e[M]*"), []byte("maxmemory")))
	require.False(t, Match([]byte("MAX*"), []byte("maxmemory")))
}

func TestMatchAgreesWithRegularExpressions(t *testing.T) {
	elements := [][2]string{
		{"*", ".*"}, {"?", "."}, {"a", "a"}, {"b", "b"}, {`\*`, `\*`},
		{"[a-b]", "[ab]"}, {"[^a]", "[^a]"}, {"[*c]", "[*c]"},
	}
	rapid.Check(t, func(t *rapid.T) {
		var pattern, expr string
		for _, e := range rapid.SliceOfN(rapid.SampledFrom(elements), 0, 7).Draw(t, "pattern") {
			pattern, expr = pattern+e[0], expr+e[1]
		}
		re := regexp.MustCompile("^" + expr + "$")
		for range 20 {
			s := rapid.SliceOfN(rapid.SampledFrom([]byte("abc*")), 1, 7).Draw(t, "s")
			require.Equal(t, re.Match(s), Match([]byte(pattern), s))
		}
	})
}

func TestManyStarsFinish(t *testing.T) {
	pattern := append(bytes.Repeat([]byte("a*"), 50_000), 'b')
	require.False(t, Match(pattern, bytes.Repeat([]byte("a"), 100_000)))
}

func FuzzQuotedTextMatchesItself(f *testing.F) {
	f.Add([]byte(`*[^a-\`), []byte("a[b]*"))
	f.Fuzz(func(t *testing.T, pattern, s []byte) {
		if Match(pattern, s) && len(s) > 0 {
			require.True(t, Match(append([]byte("*"), pattern...), append([]byte("x"), s...)))
		}
		var quoted []byte
		for _, c := range s {
			quoted = append(quoted, '\\', c)
		}
		require.True(t, Match(quoted, s))
	})
}
