package cjson

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// A token's kind is how error messages refer to it. The kind of a malformed
// token says what is wrong with it.
const (
	objectBegin = "T_OBJ_BEGIN"
	objectEnd   = "T_OBJ_END"
	arrayBegin  = "T_ARR_BEGIN"
	arrayEnd    = "T_ARR_END"
	colon       = "T_COLON"
	comma       = "T_COMMA"
	stringKind  = "T_STRING"
	numberKind  = "T_NUMBER"
	endOfText   = "T_END"
)

var punctuation = [256]string{'{': objectBegin, '}': objectEnd, '[': arrayBegin, ']': arrayEnd, ':': colon, ',': comma, 0: endOfText}

var words = []struct {
	text, kind string
	value      lua.LValue
}{{"true", "T_BOOLEAN", lua.LTrue}, {"false", "T_BOOLEAN", lua.LFalse}, {"null", "T_NULL", null}}

type token struct {
	kind  string
	at    int
	value lua.LValue // nil unless the token is a whole value
}

type scanner struct {
	vm      *vm.VM
	text    string
	at      int
	lenient bool // accept infinities, NaN, hexadecimal, a plus sign and leading zeros
}

// peek returns a zero byte at the end, and a zero byte ends the text.
func (s *scanner) peek() byte {
	if s.at < len(s.text) {
		return s.text[s.at]
	}
	return 0
}

// skip moves past any of the given bytes, and returns how many there were.
func (s *scanner) skip(bytes string) int {
	start := s.at
	for strings.IndexByte(bytes, s.peek()) >= 0 {
		s.at++
	}
	return s.at - start
}

// take moves past word, in either case, if it comes next.
func (s *scanner) take(word string) bool {
	found := len(s.text)-s.at >= len(word) && strings.EqualFold(s.text[s.at:s.at+len(word)], word)
	if found {
		s.at += len(word)
	}
	return found
}

func (s *scanner) next() token {
	s.vm.Tick(1)
	s.skip(" \t\r\n")
	start, first := s.at, s.peek()
	if kind := punctuation[first]; kind != "" {
		s.at++
		return token{kind: kind, at: start}
	}
	if first == '"' {
		return s.quoted()
	}
	for _, word := range words {
		if strings.HasPrefix(s.text[start:], word.text) {
			s.at += len(word.text)
			return token{word.kind, start, word.value}
		}
	}
	return s.number()
}

func (s *scanner) number() token {
	const decimal = "0123456789"
	start, first := s.at, s.peek()
	plus := s.take("+")
	_ = plus || s.take("-")
	body := s.at
	unusual := s.take("infinity") || s.take("inf") || s.take("nan")
	if !unusual {
		digits, exponent := decimal, "e"
		unusual = s.take("0x")
		if unusual {
			digits, exponent = decimal+"abcdefABCDEF", "p"
		}
		unusual = s.skip(digits) > 1 && s.text[body] == '0' || unusual
		if s.take(".") {
			s.skip(digits)
		}
		if mantissaEnd := s.at; s.take(exponent) {
			if _ = s.take("+") || s.take("-"); s.skip(decimal) == 0 {
				s.at = mantissaEnd
			}
		}
	}
	n, ok := vm.ParseNumber(s.text[start:s.at])
	allowed := s.lenient || !unusual && !plus
	switch looksNumeric := first == '-' || '0' <= first && first <= '9'; {
	case ok && allowed && first != '.':
		return token{numberKind, start, lua.LNumber(n)}
	case looksNumeric || plus && s.lenient:
		return token{kind: "invalid number", at: start}
	}
	return token{kind: "invalid token", at: start}
}

func (s *scanner) quoted() token {
	start := s.at
	s.at++
	unescaped := vm.Buffer{VM: s.vm}
	for {
		run := s.at
		for b := s.peek(); b != '"' && b != '\\' && b != 0; b = s.peek() {
			s.at++
		}
		plain := s.text[run:s.at]
		switch s.peek() {
		case 0:
			return token{kind: "unexpected end of string", at: s.at}
		case '"':
			s.at++
			if run == start+1 {
				return token{stringKind, start, lua.LString(plain)}
			}
			unescaped.Add(plain)
			return token{stringKind, start, unescaped.Finish()}
		}
		unescaped.Add(plain)
		backslash := s.at
		if problem := s.escape(&unescaped); problem != "" {
			return token{kind: problem, at: backslash}
		}
	}
}

func (s *scanner) escape(out *vm.Buffer) (problem string) {
	if !strings.HasPrefix(s.text[s.at:], `\u`) {
		s.at++
		i := strings.IndexByte(escapeLetters, s.peek())
		if i < 0 {
			return "invalid escape code"
		}
		s.at++
		out.AddBytes(escapedBytes[i])
		return ""
	}
	r := s.codeUnit()
	if utf16.IsSurrogate(r) {
		r = utf16.DecodeRune(r, s.codeUnit())
		if r == utf8.RuneError {
			r = -1
		}
	}
	if r < 0 {
		return "invalid unicode escape code"
	}
	out.Add(string(r))
	return ""
}

// codeUnit reads \uXXXX, or returns -1.
func (s *scanner) codeUnit() rune {
	rest, found := strings.CutPrefix(s.text[s.at:], `\u`)
	if !found || len(rest) < 4 {
		return -1
	}
	unit, err := strconv.ParseUint(rest[:4], 16, 16)
	if err != nil {
		return -1
	}
	s.at += len(`\uXXXX`)
	return rune(unit)
}
