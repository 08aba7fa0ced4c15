package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/darterdb/darter/resp"
)

var errQuotes = errors.New("unbalanced quotes: a closing quote is missing, or is not followed by a space")

func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") }

// splitLine returns the words of a line of a file: none for a blank or a comment.
func splitLine(line string) ([]string, error) {
	if isComment(line) {
		return nil, nil
	}
	return splitWords(line)
}

func splitWords(text string) ([]string, error) {
	split, balanced := resp.SplitWords(nil, []byte(text))
	if !balanced {
		return nil, errQuotes
	}
	var words []string
	for _, word := range split {
		words = append(words, string(word))
	}
	return words, nil
}

// Quote writes word so that it is read back as one word.
func Quote(word string) string {
	special := func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\'' }
	if word != "" && !strings.ContainsFunc(word, special) {
		return word
	}
	b := []byte{'"'}
	for _, c := range []byte(word) {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ' || c > '~':
			b = fmt.Appendf(b, `\x%02x`, c)
		default:
			b = append(b, c)
		}
	}
	return string(append(b, '"'))
}
