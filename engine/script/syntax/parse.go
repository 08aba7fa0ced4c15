// Package syntax parses Lua 5.1 source into gopher-lua's syntax tree, and
// refuses source that would take unbounded time, memory or stack to compile.
package syntax

import (
	"errors"
	"fmt"
	"strings"

	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

const (
	maxDepth  = 1000
	maxTokens = 1 << 20
	// gopher-lua searches a function's constants one by one for each that it
	// compiles; maxLookups bounds the total.
	maxLookups = 1 << 28
)

// Error is a fault in the source.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%d: %s", e.Line, e.Message) }

// Parse returns the statements of source. Its error is an *Error.
func Parse(source string) ([]ast.Stmt, error) {
	adapted, err := adapt(source)
	if err != nil {
		return nil, reword(source, err)
	}
	block, err := parse.Parse(strings.NewReader(adapted), "")
	if err != nil {
		return nil, reword(source, err)
	}
	if deep := tooDeep(block); deep != nil {
		return nil, &Error{deep.Line(), "chunk has too many syntax levels"}
	}
	return block, nil
}

func tooDeep(block []ast.Stmt) (found Node) {
	depth := 0
	var visit func(Node)
	visit = func(node Node) {
		depth++
		if depth > maxDepth {
			found = node
		} else if found == nil {
			Children(node, visit)
		}
		depth--
	}
	for _, stmt := range block {
		visit(stmt)
	}
	return found
}

func reword(source string, err error) error {
	var fault *parse.Error
	if !errors.As(err, &fault) {
		return err
	}
	line, near := fault.Pos.Line, fault.Token[:min(len(fault.Token), 80)]
	if line == parse.EOF {
		line = 1 + strings.Count(source, "\n")
		near = "<eof>"
	}
	message := fault.Message
	switch message {
	case "syntax error", "parse error", "Invalid token", "Invalid '~' token":
		message = "unexpected symbol"
	case "unterminated string":
		message = "unfinished string"
	case "unterminated multiline string":
		message = "unfinished long string"
	case "invalid multiline comment":
		message = "unfinished long comment"
	case "illegal hexadecimal number":
		message = "malformed number"
	}
	return &Error{line, fmt.Sprintf("%s near '%s'", message, near)}
}
