package analysis

import (
	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
)

// names records how a script binds its variables.
type names struct {
	bound  map[string]bool // declared or assigned anywhere
	notKey map[string]bool // given, somewhere, anything but an element of KEYS
}

func bindings(block []ast.Stmt) names {
	// _VERSION is the one global that is a string, so the one that could be taken
	// for a key outside the scope of a local of the same name.
	n := names{bound: map[string]bool{}, notKey: map[string]bool{"_VERSION": true}}
	for _, stmt := range block {
		n.collect(stmt)
	}
	return n
}

func (n names) collect(node syntax.Node) {
	for i, name := range syntax.Declared(node) {
		n.bind(name, declaresKey(node, i))
	}
	var targets []ast.Expr
	switch s := node.(type) {
	case *ast.AssignStmt:
		targets = s.Lhs
	case *ast.FuncDefStmt:
		targets = []ast.Expr{s.Name.Func}
		n.bind("self", false)
	case *ast.FunctionExpr:
		n.bind("arg", false)
	}
	for _, target := range targets {
		if name, ok := target.(*ast.IdentExpr); ok {
			n.bind(name.Value, false)
		}
	}
	syntax.Children(node, n.collect)
}

// declaresKey reports whether node's i-th variable starts as an element of KEYS.
func declaresKey(node syntax.Node, i int) bool {
	switch s := node.(type) {
	case *ast.LocalAssignStmt:
		return i < len(s.Exprs) && isElementOfKeys(s.Exprs[i])
	case *ast.GenericForStmt:
		return i == 1 && rangesOverKeys(s)
	}
	return false
}

// rangesOverKeys recognises `for ... in ipairs(KEYS)`.
func rangesOverKeys(loop *ast.GenericForStmt) bool {
	call, ok := loop.Exprs[0].(*ast.FuncCallExpr)
	return ok && len(loop.Exprs) == 1 && isName(call.Func, "ipairs") && len(call.Args) == 1 && isName(call.Args[0], "KEYS")
}

func (n names) bind(name string, toKey bool) {
	n.bound[name] = true
	if !toKey {
		n.notKey[name] = true
	}
}

// isKey reports whether expr is an element of KEYS, or else no string or number.
func (n names) isKey(expr ast.Expr) bool {
	if name, ok := expr.(*ast.IdentExpr); ok {
		return n.bound[name.Value] && !n.notKey[name.Value]
	}
	return isElementOfKeys(expr)
}

// path returns "name" or "name.field" if expr is certainly that global.
func (n names) path(expr ast.Expr) string {
	switch e := expr.(type) {
	case *ast.IdentExpr:
		if !n.bound[e.Value] {
			return e.Value
		}
	case *ast.AttrGetExpr:
		library, isName := e.Object.(*ast.IdentExpr)
		if field, ok := e.Key.(*ast.StringExpr); ok && isName && !n.bound[library.Value] {
			if library.Value == "server" {
				return "redis." + field.Value
			}
			return library.Value + "." + field.Value
		}
	}
	return ""
}

func isElementOfKeys(expr ast.Expr) bool {
	element, ok := expr.(*ast.AttrGetExpr)
	return ok && isName(element.Object, "KEYS")
}

func isName(expr ast.Expr, name string) bool {
	ident, ok := expr.(*ast.IdentExpr)
	return ok && ident.Value == name
}
