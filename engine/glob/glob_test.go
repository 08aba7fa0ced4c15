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

// naiveMatch splits the pattern into elements first, and then fills a table of which
// starts of s each start of the pattern matches.
func naiveMatch(pattern, s []byte) bool {
	if len(s) == 0 {
		return len(pattern) == 0
	}
	matched := make([]bool, len(s)+1)
	matched[0] = true
	for len(pattern) > 0 {
		star, next := pattern[0] == '*', make([]bool, len(matched))
		var set [256]bool
		set, pattern = naiveElement(pattern)
		for n := range next {
			if star {
				next[n] = matched[n] || n > 0 && next[n-1]
			} else {
				next[n] = n > 0 && matched[n-1] && set[s[n-1]]
			}
		}
		matched = next
	}
	return matched[len(s)]
}

func naiveElement(pattern []byte) (set [256]bool, rest []byte) {
	switch {
	case pattern[0] == '?':
		return naiveElement(append([]byte("[^]"), pattern[1:]...))
	case pattern[0] == '\\' && len(pattern) > 1:
		set[pattern[1]] = true
		return set, pattern[2:]
	case pattern[0] != '[':
		set[pattern[0]] = true
		return set, pattern[1:]
	}
	rest, negated := bytes.CutPrefix(pattern[1:], []byte("^"))
	for len(rest) > 0 && rest[0] != ']' {
		from, to, size := int8(rest[0]), int8(rest[0]), 1
		if rest[0] == '\\' && len(rest) > 1 {
			from, to, size = int8(rest[1]), int8(rest[1]), 2
		} else if len(rest) > 2 && rest[1] == '-' {
			to, size = int8(rest[2]), 3
		}
		for c := int(min(from, to)); c <= int(max(from, to)); c++ {
			set[byte(c)] = true
		}
		rest = rest[size:]
	}
	for c := range set {
		set[c] = set[c] != negated
	}
	return set, bytes.TrimPrefix(rest, []byte("]"))
}

func FuzzMatch(f *testing.F) {
	f.Add([]byte(`*[^a-\`), []byte("a[b]*"))
	f.Add([]byte(`a*?[c-a\]]*\*b`), []byte("aab]a*b*b"))
	f.Fuzz(func(t *testing.T, pattern, s []byte) {
		pattern, s = pattern[:min(len(pattern), 64)], s[:min(len(s), 64)]
		require.Equal(t, naiveMatch(pattern, s), Match(pattern, s))
		// Arbitrary bytes seldom match, so they also stand for the few that matter.
		const alphabet = `ab*?[]^-\*ab`
		pattern, s = bytes.Clone(pattern), bytes.Clone(s)
		for _, text := range [][]byte{pattern, s} {
			for i, c := range text {
				text[i] = alphabet[int(c)%len(alphabet)]
			}
		}
		require.Equal(t, naiveMatch(pattern, s), Match(pattern, s), "%q on %q", pattern, s)
		require.Equal(t, Match(pattern, s), MatchFold(pattern, s), "%q on %q", pattern, s)
	})
}
