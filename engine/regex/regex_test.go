package regex

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func compile(t *testing.T, pattern string, budget *Budget) *Regexp {
	t.Helper()
	re, err := Compile([]byte(pattern), false, budget)
	require.NoError(t, err, pattern)
	return re
}

func randomText(random *rand.Rand, letters string, size int) []byte {
	text := make([]byte, size)
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return text
}

func randomPattern(random *rand.Rand, depth int) (pattern string) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 1 + random.IntN(3) {
		atom := pick("a", "b", "B", ".", "[ab]", "[^a]", "[[:upper:]]", `\w`, `\S`, `\x61`)
		if depth > 0 && random.IntN(3) == 0 {
			atom = pick("(", "(?:", "(?i:") + randomPattern(random, depth-1) + pick("", "|", "|"+randomPattern(random, depth-1)) + ")"
		}
		pattern += atom + pick("", "", "", "*", "+", "?", "*?", "{2}", "{0,2}", "{2,}", "{0}")
	}
	return pick("", "", "^") + pattern + pick("", "", "$")
}

func TestMatchingAgreesWithGoWhereBothHaveTheSyntax(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		pattern := randomPattern(random, 2)
		re, reference := compile(t, pattern, new(Budget)), regexp.MustCompile("(?s)"+pattern)
		for range 20 {
			text := randomText(random, "aabB \n", random.IntN(8))
			if want := reference.Match(text); re.Match(text) != want {
				t.Fatalf("%q on %q should give %v", pattern, text, want)
			}
		}
	}
}

func TestTheSyntaxThatGoLacks(t *testing.T) {
	for _, c := range []struct{ pattern, matches, misses string }{
		{`\<b`, "a b", "ab"},
		{`a\>`, "a-b", "ab"},
		{`\Bb`, "ab", "a b"},
		{`^..$`, "é", "e"},
		{`\xff`, "\xff", "ÿ"},
		{`[\d]`, `\`, "1"},
		{`[]a]`, "]", "b"},
		{`^a{,2}$`, "aa", "aaa"},
		{`a)`, "a)", "a"},
		{`\Qa.\Eb`, "a.b", "axb"},
		{`(?#note)(?n)a.b`, "a b", "a\nb"},
		{`a$`, "\x00a", "a\x00"},
	} {
		re := compile(t, c.pattern, new(Budget))
		require.True(t, re.Match([]byte(c.matches)), c.pattern)
		require.False(t, re.Match([]byte(c.misses)), c.pattern)
	}
}

func TestRepetitionsCannotMakeAPatternHuge(t *testing.T) {
	for _, pattern := range []string{"((a{255}){255}){255}", "()" + strings.Repeat("{255}", 400)} {
		_, err := Compile([]byte(pattern), false, new(Budget))
		require.Equal(t, errTooLarge, err)
	}
}

func TestOnlyCostlyMatchingSpendsTheBudget(t *testing.T) {
	text := randomText(rand.New(rand.NewPCG(3, 4)), "ab", 200_000)

	// The first would be exponential with backtracking, and the second has more states than are kept.
	for _, pattern := range []string{"(a*|b*)*c", "a.{10}c"} {
		var budget Budget
		re := compile(t, pattern, &budget)
		require.False(t, re.Match(text))
		require.True(t, re.Match(append(text, "abbbbbbbbbbc"...)))
		require.False(t, budget.Spent())
		require.Less(t, re.stateBytes, 2*maxStateBytes)
	}

	budget := Budget{steps: freeSteps - 1_000_000}
	compile(t, "a(.{255}){20}c", &budget).Match(text)
	require.True(t, budget.Spent())
	require.Less(t, budget.bytes, int64(len(text)/10))
}

func FuzzPatterns(f *testing.F) {
	f.Add([]byte(`^(?i:a|[^[:digit:]b-d])+\x{41}{2,3}\>$`), []byte("xAA"))
	f.Fuzz(func(t *testing.T, pattern, text []byte) {
		var budget Budget
		re, err := Compile(pattern[:min(len(pattern), 2048)], false, &budget)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "ERR "))
			return
		}
		if first, again := re.Match(text), re.Match(text); !budget.Spent() {
			require.Equal(t, first, again, "the remembered states disagree")
		}
	})
}
