package resp

import (
	"bytes"
	"encoding/hex"
	"strings"
)

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

// SplitWords appends the words of a line, as an inline request or a settings file
// has them: separated by spaces, with C escapes inside double quotes and none but
// \' inside single ones. It reports false if quotes are unbalanced.
func SplitWords(words [][]byte, line []byte) ([][]byte, bool) {
	for {
		for len(line) > 0 && isSpace(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return words, true
		}
		end := 0
		for end < len(line) && !isSpace(line[end]) && line[end] != '"' && line[end] != '\'' {
			end++
		}
		word := line[:end:end]
		line = line[end:]
		if len(line) > 0 && !isSpace(line[0]) {
			var closed bool
			word, line, closed = appendQuoted(word, line[1:], line[0])
			if !closed || len(line) > 0 && !isSpace(line[0]) {
				return words, false
			}
		}
		words = append(words, word)
	}
}

func appendQuoted(word, text []byte, quote byte) (_, rest []byte, closed bool) {
	for len(text) > 0 {
		c, size := text[0], 1
		switch {
		case c == quote:
			return word, text[1:], true
		case quote == '\'' && bytes.HasPrefix(text, []byte(`\'`)):
			c, size = '\'', 2
		case quote == '"' && c == '\\' && len(text) > 1:
			c, size = unescape(text)
		}
		word, text = append(word, c), text[size:]
	}
	return word, nil, false
}

func unescape(text []byte) (c byte, size int) {
	if len(text) >= 4 && text[1] == 'x' {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], text[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := strings.IndexByte("nrtba", text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}
