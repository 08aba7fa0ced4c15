package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../.."

// source is a Go file of the project that is not generated.
type source struct {
	*ast.File
	// path is from the project's root, and folder is its directory.
	path, folder string
	isTest       bool
}

var positions = token.NewFileSet()

var parseProject = sync.OnceValues(func() (sources []source, err error) {
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch name := entry.Name(); {
		case err != nil:
			return err
		case entry.IsDir() && (name == "node_modules" || name == "testdata" || name == ".git"):
			return filepath.SkipDir
		case !strings.HasSuffix(name, ".go"):
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err == nil && !ast.IsGenerated(file) {
			path = strings.TrimPrefix(filepath.ToSlash(path), root+"/")
			sources = append(sources, source{file, path, filepath.Dir(path), strings.HasSuffix(path, "_test.go")})
		}
		return err
	})
	return sources, err
})

func project(t *testing.T) []source {
	sources, err := parseProject()
	require.NoError(t, err)
	require.Greater(t, len(sources), 500)
	return sources
}

// hidesWork reports whether the first statement in the header of an if or a switch does
// more than declare variables, or set the error that is then tested.
func hidesWork(first ast.Stmt) bool {
	assignment, assigns := first.(*ast.AssignStmt)
	if !assigns {
		return first != nil
	}
	return assignment.Tok != token.DEFINE && slices.ContainsFunc(assignment.Lhs, func(target ast.Expr) bool {
		name, plain := target.(*ast.Ident)
		return !plain || name.Name != "err" && name.Name != "_"
	})
}

func hiddenWork(file *ast.File) (found []token.Pos) {
	ast.Inspect(file, func(node ast.Node) bool {
		var first ast.Stmt
		switch header := node.(type) {
		case *ast.IfStmt:
			first = header.Init
		case *ast.SwitchStmt:
			first = header.Init
		case *ast.TypeSwitchStmt:
			first = header.Init
		}
		if hidesWork(first) {
			found = append(found, first.Pos())
		}
		return true
	})
	return found
}

func TestAHeaderOnlyDeclaresWhatItTests(t *testing.T) {
	for _, s := range project(t) {
		for _, at := range hiddenWork(s.File) {
			t.Errorf("%s:%d: put this statement on a line of its own", s.path, positions.Position(at).Line)
		}
	}
}

func TestTheRuleForHeadersKnowsBothKinds(t *testing.T) {
	for header, hides := range map[string]bool{
		"if n := f(); n > 0": false, "if _, err = f(); err != nil": false, "switch n := f(); n": false,
		"if s.busy = true; ok": true, "if n, err = f(); err != nil": true, "if f(); ok": true, "switch n++; n": true,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func f() {"+header+" {} }", 0)
		require.NoError(t, err)
		assert.Equal(t, hides, len(hiddenWork(file)) > 0, header)
	}
}
