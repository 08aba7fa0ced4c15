package compile

import (
	"math"
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
	"github.com/darterdb/darter/engine/script/vm"
)

// rewriter rewrites one chunk in place.
type rewriter struct {
	sites     []*vm.Site
	locals    []string // in scope, innermost last
	ownLocals int      // the index of the current function's first local
	functions int      // seen so far
	err       error
}

// mark gives node a site at its line.
func (r *rewriter) mark(node syntax.Node, operands ...ast.Expr) *vm.Site {
	site := &vm.Site{Source: r.sites[0].Source, Line: node.Line()}
	if site.Line <= 0 {
		site.Line = r.sites[len(r.sites)-1].Line
	}
	for _, operand := range operands {
		site.Operands = append(site.Operands, r.describe(operand))
	}
	node.SetLine(len(r.sites))
	node.SetLastLine(len(r.sites))
	r.sites = append(r.sites, site)
	return site
}

// like gives a new node the site of one that is marked.
func like[N syntax.Node](node N, marked syntax.Node) N {
	node.SetLine(marked.Line())
	node.SetLastLine(marked.Line())
	return node
}

func (r *rewriter) describe(expr ast.Expr) vm.Operand {
	switch e := expr.(type) {
	case *ast.IdentExpr:
		kind := "global"
		if slices.Contains(r.locals[r.ownLocals:], e.Value) {
			kind = "local"
		} else if slices.Contains(r.locals, e.Value) {
			kind = "upvalue"
		}
		return vm.Operand{Kind: kind, Name: syntax.Spelling(e.Value)}
	case *ast.AttrGetExpr:
		if key, ok := e.Key.(*ast.StringExpr); ok {
			return vm.Operand{Kind: "field", Name: syntax.Spelling(key.Value)}
		}
		return vm.Operand{Kind: "field", Name: "?"}
	}
	return vm.Operand{}
}

func (r *rewriter) expr(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.StringConcatOpExpr:
		return r.operator(concatMark, e, flatten(e)...)
	case *ast.UnaryLenOpExpr:
		return r.operator(lengthMark, e, e.Expr)
	case *ast.TableExpr:
		return r.constructor(e)
	case *ast.FunctionExpr:
		r.function(e)
		return e
	case *ast.NumberExpr:
		r.number(e)
	case *ast.StringExpr:
		e.Value = syntax.Spelling(e.Value)
		r.mark(e)
	case *ast.AttrGetExpr:
		r.mark(e, e.Object)
	case *ast.ArithmeticOpExpr:
		if e.Operator == "%" {
			return r.operator(moduloMark, e, e.Lhs, e.Rhs)
		}
		r.mark(e, e.Lhs, e.Rhs)
	case *ast.UnaryMinusOpExpr:
		r.mark(e, e.Expr)
	case *ast.FuncCallExpr:
		if site := r.mark(e, e.Func, e.Receiver); e.Receiver != nil {
			e.Method = syntax.Spelling(e.Method)
			site.Operands[0] = vm.Operand{Kind: "method", Name: e.Method}
		}
	default:
		r.mark(e)
	}
	r.operands(expr)
	return expr
}

// operands rewrites the expressions directly inside node.
func (r *rewriter) operands(node syntax.Node) {
	exprs, _ := syntax.Parts(node)
	for _, place := range exprs {
		*place = r.expr(*place)
	}
}

// operator returns a call of the marked function that takes the place of node.
func (r *rewriter) operator(mark string, node syntax.Node, operands ...ast.Expr) ast.Expr {
	call := like(&ast.FuncCallExpr{Args: operands, AdjustRet: true}, node)
	r.mark(call, operands...)
	r.operands(call)
	call.Func = like(&ast.StringExpr{Value: mark}, call)
	keepOneValue(operands[len(operands)-1])
	return call
}

// keepOneValue does to expr what parentheses do.
func keepOneValue(expr ast.Expr) {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
}

// flatten returns the operands of a .. b .. c, which groups to the right.
func flatten(e *ast.StringConcatOpExpr) []ast.Expr {
	operands := []ast.Expr{e.Lhs}
	for {
		next, ok := e.Rhs.(*ast.StringConcatOpExpr)
		if !ok {
			return append(operands, e.Rhs)
		}
		e = next
		operands = append(operands, e.Lhs)
	}
}

// number respells a literal, since gopher-lua takes leading zeros for octal and
// has no infinite or long hexadecimal literals.
func (r *rewriter) number(e *ast.NumberExpr) {
	site := r.mark(e)
	n, ok := vm.ParseNumber(e.Value)
	switch {
	case !ok:
		r.err = &syntax.Error{Line: site.Line, Message: "malformed number near '" + e.Value + "'"}
	case math.IsInf(n, 0):
		e.Value = "inf"
	default:
		e.Value = strconv.FormatFloat(n, 'e', -1, 64)
	}
}

func (r *rewriter) function(e *ast.FunctionExpr) {
	r.mark(e)
	r.functions++
	outer := r.ownLocals
	r.ownLocals = len(r.locals)
	r.scoped(e.ParList.Names, e.Stmts)
	r.ownLocals = outer
}
