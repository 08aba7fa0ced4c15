package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const blanks = " \t\r\n\v\f"

var errQuotes = errors.New("unbalanced quotes: a closing quote is missing, or is not followed by a space")

// splitLine returns the words of a line of a file: none for a blank or a comment.
func splitLine(line string) ([]string, error) {
	if strings.HasPrefix(strings.TrimLeft(line, blanks), "#") {
		return nil, nil
	}
	return splitWords(line)
}

// splitWords splits at blanks. Double quotes take C's escapes, single quotes only \'.
func splitWords(text string) ([]string, error) {
	var words []string
	for {
		if text = strings.TrimLeft(text, blanks); text == "" {
			return words, nil
		}
		end := strings.IndexAny(text, blanks+`"'`)
		if end < 0 {
			return append(words, text), nil
		}
		word, rest := text[:end], text[end:]
		if rest[0] == '"' || rest[0] == '\'' {
			quoted, after, closed := unquote(rest[1:], rest[0])
			if !closed || after != "" && strings.IndexByte(blanks, after[0]) < 0 {
				return nil, errQuotes
			}
			word, rest = word+quoted, after
		}
		words, text = append(words, word), rest
	}
}

func unquote(text string, mark byte) (word, rest string, closed bool) {
	var b []byte
	for text != "" {
		c, width := text[0], 1
		switch {
		case c == mark:
			return string(b), text[1:], true
		case c == '\\' && len(text) > 1 && (mark == '"' || text[1] == mark):
			c, width = unescape(text)
		}
		b, text = append(b, c), text[width:]
	}
	return "", "", false
}

// unescape reads the escape at the start of text, which has two bytes or more.
func unescape(text string) (c byte, width int) {
	if text[1] == 'x' && len(text) >= 4 {
		if n, err := strconv.ParseUint(text[2:4], 16, 8); err == nil {
			return byte(n), 4
		}
	}
	if i := strings.IndexByte("nrtba", text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}

// quote writes word so that splitWords reads it back as one word.
func quote(word string) string {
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
