package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// commandName matches the name of a row, in the variables and fields that the project keeps rows in.
var commandName = regexp.MustCompile(`^(.*\.)?(\w*Command|cmd|row|sub|Container|TopLevel\(\))\.Name$`)

var searches = regexp.MustCompile(`^(slices|strings)\.(Contains|Index|EqualFold|HasPrefix|HasSuffix)$`)

func isCommandName(e ast.Expr) bool { return e != nil && commandName.MatchString(types.ExprString(e)) }

func isLiteral(e ast.Expr) bool {
	_, literal := e.(*ast.BasicLit)
	return literal
}

// testsName reports whether a piece of code decides something by a command's name.
func testsName(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.BinaryExpr:
		compares := n.Op == token.EQL || n.Op == token.NEQ
		return compares && (isCommandName(n.X) && isLiteral(n.Y) || isLiteral(n.X) && isCommandName(n.Y))
	case *ast.SwitchStmt:
		return isCommandName(n.Tag)
	case *ast.IndexExpr:
		return isCommandName(n.Index)
	case *ast.CallExpr:
		function := types.ExprString(n.Fun)
		if strings.HasSuffix(function, ".Is") && len(n.Args) == 2 {
			return types.ExprString(n.Args[0]) == "0"
		}
		return searches.MatchString(function) && slices.ContainsFunc(n.Args, isCommandName)
	}
	return false
}

func nameTests(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		if testsName(node) {
			found = append(found, node.Pos())
		}
	}
	return found
}

func TestNoCodeKnowsACommandByName(t *testing.T) {
	for _, s := range project(t) {
		top, _, _ := strings.Cut(s.path, "/")
		// The table is what turns a name into a row.
		if s.isTest || s.path == "engine/command/table.go" || !slices.Contains([]string{"engine", "cluster", "netio", "persist"}, top) {
			continue
		}
		for _, at := range nameTests(s.File) {
			t.Errorf("%s:%d: test a flag or a field of the command's row, not its name", s.path, positions.Position(at).Line)
		}
	}
}

func TestTheRuleForNamesKnowsBothKinds(t *testing.T) {
	for statement, tests := range map[string]bool{
		`_ = c.Command.Name != "touch"`:       true,
		`switch cmd.Name {}`:                  true,
		`_ = widths[c.row.Name]`:              true,
		`_ = slices.Contains(some, row.Name)`: true,
		`_ = c.Is(0, "client")`:               true,
		`_ = c.Is(1, "sync")`:                 false,
		`_ = user.Name == "default"`:          false,
		`report(cmd.Name)`:                    false,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func f() {"+statement+"}", 0)
		require.NoError(t, err)
		assert.Equal(t, tests, len(nameTests(file)) > 0, statement)
	}
}
