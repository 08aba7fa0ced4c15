package differential

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const maxRepeats = 4

var (
	syntaxToken = regexp.MustCompile(`[#=]?\{|[()\[\]}|]|[^\s()\[\]{}|]+`)
	closers     = map[string]string{"(": ")", "[": "]", "{": "}", "#{": "}", "={": "}"}
)

// term is a word, or a bracketed group of alternatives.
type term struct {
	token        string // the word, or the opening bracket
	alternatives [][]term
}

// expand draws arguments that fit a syntax; the package comment has the notation.
func (g *generator) expand(syntax string) []string {
	alternatives, _ := parseGroup(syntax, syntaxToken.FindAllString(syntax, -1), "")
	return g.draw(nil, pick(g.Rand, alternatives))
}

// parseGroup reads up to closer, or to the end if that is empty.
func parseGroup(syntax string, tokens []string, closer string) (alternatives [][]term, rest []string) {
	var terms []term
	for len(tokens) > 0 {
		next := term{token: tokens[0]}
		tokens = tokens[1:]
		switch next.token {
		case closer:
			return append(alternatives, terms), tokens
		case "|":
			alternatives, terms = append(alternatives, terms), nil
			continue
		case ")", "]", "}":
			panic(fmt.Sprintf("stray %s in %q", next.token, syntax))
		}
		if inner, isGroup := closers[next.token]; isGroup {
			next.alternatives, tokens = parseGroup(syntax, tokens, inner)
		}
		terms = append(terms, next)
	}
	if closer != "" {
		panic(fmt.Sprintf("missing %s in %q", closer, syntax))
	}
	return append(alternatives, terms), nil
}

func (g *generator) draw(args []string, terms []term) []string {
	for _, t := range terms {
		times := 1
		switch t.token {
		case "(":
		case "[":
			times = g.IntN(2)
		case "{", "#{":
			g.repeats = 1 + g.IntN(maxRepeats)
			times = g.repeats
			if t.token == "#{" {
				args = append(args, strconv.Itoa(times))
			}
		case "={":
			times = g.repeats
		default:
			args = append(args, g.word(t.token))
			continue
		}
		for range times {
			args = g.draw(args, pick(g.Rand, t.alternatives))
		}
	}
	return args
}

func (g *generator) word(token string) string {
	if len(token) < 3 || token[0] != '<' {
		if g.chance(5) {
			return strings.ToLower(token)
		}
		return token
	}
	name := strings.Trim(token, "<>")
	switch {
	case g.family.words[name] != nil:
		return g.family.words[name](g.Rand)
	case commonWords[name] != nil:
		return commonWords[name](g.Rand)
	case name == "key" && g.chance(92):
		return g.keyOf(g.family)
	case name == "key" || name == "anykey":
		return g.keyOf(pick(g.Rand, families))
	}
	panic(fmt.Sprintf("family %s has no word %s", g.family.name, token))
}
