// Package analysis proves facts about a script from its syntax alone. It errs
// on one side only: what it cannot prove, it reports as false.
//
// It does not resolve scopes. A name means what it seems to mean only if nothing
// anywhere in the script declares or assigns that name otherwise.
package analysis

import (
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
)

// Facts is what holds for every run of a script.
type Facts struct {
	// Transparent means that the script runs no commands but Calls.
	Transparent bool
	Calls       []Call
	// Short means that the script runs each of its few statements at most once,
	// and uses only library functions that take time in proportion to their input.
	Short bool
}

// Call is one place where a script runs a command.
type Call struct {
	Command string // in lower case
	// IsKey tells, for each argument after the command's name, whether it is an
	// element of KEYS.
	IsKey []bool
	// Open means that the last of IsKey stands for any number of arguments.
	Open bool
}

// maxShortNodes bounds the syntax tree of a short script.
const maxShortNodes = 2000

// reflective holds the globals through which a script reaches others unseen.
var reflective = set("_G getfenv setfenv load loadstring")

// quick holds the library functions that a short script may call. None of them
// calls back into Lua, given that the script cannot set a metatable.
var quick = set(`assert error ipairs next pairs rawequal rawget select tonumber tostring type unpack
	string.byte string.char string.format string.len string.lower string.sub string.upper
	table.getn cjson.decode struct.size struct.unpack cmsgpack.unpack redis.* math.* bit.*`)

func set(words string) map[string]bool {
	members := map[string]bool{}
	for _, word := range strings.Fields(words) {
		members[word] = true
	}
	return members
}

type analyzer struct {
	Facts
	names
	nodes int
}

// Analyze returns the facts about a script's statements.
func Analyze(block []ast.Stmt) Facts {
	a := analyzer{Facts: Facts{Transparent: true, Short: true}, names: bindings(block)}
	for _, stmt := range block {
		a.visit(stmt)
	}
	if a.bound["redis"] || a.bound["KEYS"] {
		a.Transparent = false
	}
	if !a.Transparent {
		a.Calls = nil
	}
	a.Short = a.Short && a.Transparent && a.nodes <= maxShortNodes
	return a.Facts
}

func (a *analyzer) visit(node syntax.Node) {
	a.nodes++
	switch n := node.(type) {
	case *ast.WhileStmt, *ast.RepeatStmt, *ast.NumberForStmt, *ast.FunctionExpr:
		a.Short = false
	case *ast.GenericForStmt:
		a.Short = false
		if rangesOverKeys(n) && !a.bound["ipairs"] {
			for _, stmt := range n.Stmts {
				a.visit(stmt)
			}
			return
		}
	case *ast.IdentExpr:
		// The harmless uses of redis and KEYS do not come down to here.
		if n.Value == "redis" || n.Value == "server" || n.Value == "KEYS" || reflective[n.Value] {
			a.Transparent = false
		}
	case *ast.AssignStmt:
		for _, target := range n.Lhs {
			a.store(target)
		}
	case *ast.FuncDefStmt:
		a.store(n.Name.Func)
	case *ast.UnaryLenOpExpr:
		if isName(n.Expr, "KEYS") {
			return
		}
	case *ast.AttrGetExpr:
		if isName(n.Object, "KEYS") {
			a.visit(n.Key)
			return
		}
		if path := a.path(n); strings.HasPrefix(path, "redis.") && !runsCommand(path) {
			return
		}
	case *ast.FuncCallExpr:
		a.call(n)
		return
	}
	syntax.Children(node, a.visit)
}

// store notes an assignment to target, which may be nil.
func (a *analyzer) store(target ast.Expr) {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		// One store far into a table takes as long as many statements.
		a.nodes += maxShortNodes / 50
		if isName(field.Object, "KEYS") {
			a.Transparent = false
		}
	}
}

func runsCommand(path string) bool { return path == "redis.call" || path == "redis.pcall" }

func (a *analyzer) call(call *ast.FuncCallExpr) {
	path := a.path(call.Func)
	library, _, _ := strings.Cut(path, ".")
	if !quick[path] && !quick[library+".*"] {
		a.Short = false
	}
	switch {
	case runsCommand(path):
		a.command(call.Args)
		for _, arg := range call.Args {
			a.visit(arg)
		}
	case a.readsKeys(call, "unpack"), a.readsKeys(call, "table.getn"):
		for _, arg := range call.Args[1:] {
			a.visit(arg)
		}
	default:
		syntax.Children(call, a.visit)
	}
}

// readsKeys reports whether expr calls the named function on KEYS.
func (a *analyzer) readsKeys(expr ast.Expr, function string) bool {
	call, ok := expr.(*ast.FuncCallExpr)
	return ok && a.path(call.Func) == function && len(call.Args) > 0 && isName(call.Args[0], "KEYS")
}

func (a *analyzer) command(args []ast.Expr) {
	if len(args) == 0 {
		return
	}
	name, ok := args[0].(*ast.StringExpr)
	if !ok {
		a.Transparent = false
		return
	}
	call := Call{Command: strings.ToLower(name.Value), Open: syntax.Expands(args[len(args)-1])}
	for _, arg := range args[1:] {
		call.IsKey = append(call.IsKey, a.isKey(arg) || a.readsKeys(arg, "unpack"))
	}
	a.Calls = append(a.Calls, call)
}
