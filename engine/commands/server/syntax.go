package server

import (
	"reflect"
	"regexp"
	"strings"
)

// argument is a node of the tree that COMMAND DOCS gives for a command's arguments,
// and from which redis-cli makes its hints.
type argument struct {
	name, kind string
	token      string // the fixed word that comes first, if any
	flags      uint16
	parts      []argument
}

const (
	kindString = "string"
	kindKey    = "key"
	kindToken  = "pure-token"
	kindChoice = "oneof"
	kindBlock  = "block"
)

const (
	optional = 1 << iota
	multiple
	tokenRepeats
)

var syntaxWord = regexp.MustCompile(`\.\.\.|[][<>()]|[^][<>()\s]+`)

// parseSyntax reads the notation of a row's Syntax: fixed words in capitals,
// [optional], <grouped> or (grouped), a | b, and ... for repetition. A|B without
// spaces is a choice of single words.
func parseSyntax(syntax string) []argument {
	p := syntaxParser{syntaxWord.FindAllString(syntax, -1)}
	arguments, _ := p.group()
	return arguments
}

type syntaxParser struct{ words []string }

// group reads up to a closing bracket, and reports whether what it holds repeats.
func (p *syntaxParser) group() (sequence []argument, repeats bool) {
	var choices []argument
	for closed := false; !closed && len(p.words) > 0; {
		word := p.words[0]
		p.words = p.words[1:]
		switch word {
		case "]", ">", ")":
			closed = true
		case "...":
			repeats = true
		case "|":
			choices = append(choices, combine(sequence))
			sequence = nil
		case "[", "<", "(":
			inner, innerRepeats := p.group()
			sequence = appendGroup(sequence, inner, word == "[", innerRepeats)
		default:
			sequence = appendArgument(sequence, parseWord(word))
		}
	}
	if choices != nil {
		sequence = []argument{choice(append(choices, combine(sequence)))}
	}
	return sequence, repeats
}

func parseWord(word string) argument {
	if options := strings.Split(word, "|"); len(options) > 1 {
		var choices []argument
		for _, option := range options {
			choices = append(choices, parseWord(option))
		}
		return choice(choices)
	}
	if word == strings.ToUpper(word) {
		return argument{name: strings.ToLower(word), kind: kindToken, token: word}
	}
	return argument{name: word, kind: kindString}
}

// appendArgument joins a value to a fixed word just before it, as in EX seconds.
func appendArgument(sequence []argument, arg argument) []argument {
	if n := len(sequence); n > 0 && sequence[n-1].kind == kindToken && sequence[n-1].flags == 0 &&
		arg.token == "" && arg.flags&optional == 0 {
		arg.token, sequence = sequence[n-1].token, sequence[:n-1]
	}
	return append(sequence, arg)
}

func appendGroup(sequence, inner []argument, isOptional, repeats bool) []argument {
	arg := combine(inner)
	if start := len(sequence) - len(inner); repeats && start >= 0 && sameButForToken(sequence[start:], inner) {
		// "a b [a b ...]" is one or more of "a b".
		token := sequence[start].token
		sequence, isOptional = sequence[:start], false
		if token != arg.token && token != "" && inner[0].token == "" {
			arg.token, arg.flags = token, arg.flags|multiple
			return append(sequence, arg)
		}
	}
	if isOptional {
		arg.flags |= optional
	}
	if repeats {
		arg.flags |= multiple
		if arg.token != "" {
			arg.flags |= tokenRepeats
		}
	}
	return appendArgument(sequence, arg)
}

// sameButForToken allows for a fixed word that leads the first of the series only.
func sameButForToken(first, again []argument) bool {
	if len(again) == 0 {
		return false
	}
	head := first[0]
	if again[0].token == "" {
		head.token = ""
	}
	return reflect.DeepEqual(head, again[0]) && reflect.DeepEqual(first[1:], again[1:])
}

func combine(sequence []argument) argument {
	if len(sequence) == 1 {
		return sequence[0]
	}
	return argument{name: joinNames(sequence, "-"), kind: kindBlock, parts: sequence}
}

func choice(choices []argument) argument {
	return argument{name: joinNames(choices, "-or-"), kind: kindChoice, parts: choices}
}

func joinNames(arguments []argument, separator string) string {
	var names []string
	for _, arg := range arguments {
		names = append(names, arg.name)
	}
	return strings.Join(names, separator)
}
