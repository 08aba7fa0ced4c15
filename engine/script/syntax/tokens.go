package syntax

import (
	"strings"

	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

// edit inserts text into the source before the byte at a position.
type edit struct {
	at   ast.Position
	text string
}

// adapt checks the size of source, and edits what gopher-lua's parser reads
// differently from Lua 5.1, keeping every token on its line.
func adapt(source string) (string, error) {
	scanner := parse.NewScanner(strings.NewReader(source), "")
	var (
		lexer     parse.Lexer
		recent    [3]ast.Token // the latest last
		edits     []edit
		constants = map[string]bool{}
		lookups   int
	)
	for count := 0; ; count++ {
		token, err := scanner.Scan(&lexer)
		if err != nil {
			return "", err
		}
		switch token.Type {
		case parse.EOF:
			return apply(source, edits), nil
		case parse.TIdent, parse.TNumber, parse.TString:
			constants[token.Str] = true
			lookups += len(constants)
		case parse.T2Colon:
			return "", scanner.TokenError(token, "syntax error")
		case parse.TGoto:
			// In Lua 5.1 this is an ordinary name.
			edits = append(edits, edit{token.Pos, gotoPrefix})
		case parse.TFunction:
			// The parser gives `local f = function` the tree of `local function f`,
			// in which the body sees the new f. A second name tells them apart.
			if recent[0].Type == parse.TLocal && recent[2].Type == '=' {
				edits = append(edits, edit{recent[2].Pos, "," + spareName})
			}
		}
		if count > maxTokens || lookups > maxLookups {
			return "", &Error{token.Pos.Line, "chunk is too large to compile"}
		}
		recent = [3]ast.Token{recent[1], recent[2], token}
	}
}

const (
	gotoPrefix = "__lua51_"
	// spareName is a local variable that Parse adds, and that nothing reads.
	spareName = gotoPrefix + "spare"
)

// Spelling returns a name from the tree as the source spells it.
func Spelling(name string) string {
	if name == gotoPrefix+"goto" {
		return "goto"
	}
	return name
}

func apply(source string, edits []edit) string {
	if len(edits) == 0 {
		return source
	}
	// The scanner reads each of these as one line break, in strings too.
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\n\r", "\n", "\r", "\n").Replace(source), "\n")
	var out strings.Builder
	for i, line := range lines {
		done := 0
		for ; len(edits) > 0 && edits[0].at.Line == i+1; edits = edits[1:] {
			column := max(done, min(edits[0].at.Column-1, len(line)))
			out.WriteString(line[done:column])
			out.WriteString(edits[0].text)
			done = column
		}
		out.WriteString(line[done:])
		out.WriteByte('\n')
	}
	return out.String()
}
