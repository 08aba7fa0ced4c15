package commands

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// step is one line of a transcript.
type step struct {
	connection string
	verb       string // empty for a plain command or read
	args       []string
	hasArrow   bool
	want       string
}

func parseStep(line string) (step, error) {
	s := step{connection: "@1"}
	rest := strings.TrimSpace(line)
	if strings.HasPrefix(rest, "@") {
		s.connection, rest = cutWord(rest)
	}
	switch verb, after := cutWord(rest); verb {
	case "send", "until", "blocked", "times", "close", "darter-only", "valkey-only":
		s.verb, rest = verb, after
	}
	for rest != "" {
		if word, after := cutWord(rest); word == "->" {
			s.hasArrow, s.want = true, after
			break
		}
		arg, after, err := cutArgument(rest)
		if err != nil {
			return s, err
		}
		s.args, rest = append(s.args, arg), strings.TrimSpace(after)
	}
	if s.hasArrow != (s.verb == "" || s.verb == "until") {
		return s, errors.New("commands, reads and until have an arrow, and other steps have none")
	}
	if (s.verb == "blocked" || s.verb == "times") && len(s.args) == 0 {
		return s, fmt.Errorf("%s needs a number", s.verb)
	}
	return s, nil
}

func cutWord(text string) (word, rest string) {
	word, rest, _ = strings.Cut(text, " ")
	return word, strings.TrimSpace(rest)
}

func cutArgument(text string) (arg, rest string, err error) {
	switch text[0] {
	case '"':
		quoted, err := strconv.QuotedPrefix(text)
		if err != nil {
			return "", "", fmt.Errorf("bad quoting in %s", text)
		}
		arg, err = strconv.Unquote(quoted)
		return arg, text[len(quoted):], err
	case '\'':
		arg, rest, closed := strings.Cut(text[1:], "'")
		if !closed {
			return "", "", fmt.Errorf("no closing quote in %s", text)
		}
		return arg, rest, nil
	}
	arg, rest = cutWord(text)
	return arg, rest, nil
}
