package server

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// outline marks optional with ?, multiple with +, and a repeating token with another +.
func outline(arguments []argument, separator string) string {
	var words []string
	for _, arg := range arguments {
		word := map[string]string{
			kindString: arg.name, kindBlock: "{" + outline(arg.parts, " ") + "}", kindChoice: "{" + outline(arg.parts, "|") + "}",
		}[arg.kind]
		word = strings.Trim(arg.token+":"+word, ":")
		words = append(words, word+strings.Join(bitNames(arg.flags, "? + +"), ""))
	}
	return strings.Join(words, separator)
}

func TestSyntaxBecomesATreeOfArguments(t *testing.T) {
	for syntax, want := range map[string]string{
		"":                                "",
		"key [key ...]":                   "key+",
		"key f v [f v ...]":               "key {f v}+",
		"key [NX | EX seconds] [GET]":     "key {NX|EX:seconds}? GET?",
		"LEFT|RIGHT <A | B> timeout":      "{LEFT|RIGHT} {A|B} timeout",
		"[LIMIT offset count] [x ...]":    "{LIMIT:offset count}? x?+",
		"STREAMS key [key ...]":           "STREAMS:key+",
		"[GET pattern [GET pattern ...]]": "GET:pattern?++",
		"[start end [BYTE | BIT]]":        "{start end {BYTE|BIT}?}?",
	} {
		require.Equal(t, want, outline(parseSyntax(syntax), " "), syntax)
	}
}
