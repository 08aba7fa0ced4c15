package compile

import (
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
)

// maxLocals is how many variables may be in scope, in all enclosing functions.
const maxLocals = 1000

func (r *rewriter) block(block []ast.Stmt) {
	for i, stmt := range block {
		if r.err != nil {
			return
		}
		block[i] = r.stmt(stmt)
	}
}

// scoped rewrites a block that starts with the given variables.
func (r *rewriter) scoped(names []string, block []ast.Stmt) {
	outer := len(r.locals)
	r.locals = append(r.locals, names...)
	r.block(block)
	r.locals = r.locals[:outer]
}

func (r *rewriter) stmt(stmt ast.Stmt) ast.Stmt {
	if site := r.mark(stmt); len(r.locals) > maxLocals {
		r.err = &syntax.Error{Line: site.Line, Message: "too many local variables"}
	}
	functions := r.functions
	var loopBody *[]ast.Stmt
	switch s := stmt.(type) {
	case *ast.LocalAssignStmt:
		if isLocalFunction(s) {
			r.locals = append(r.locals, s.Names...)
			r.operands(s)
		} else {
			r.operands(s)
			r.locals = append(r.locals, s.Names...)
		}
	case *ast.AssignStmt:
		r.operands(s)
		if len(s.Lhs) > 1 || len(s.Rhs) > 1 || overwritesEarly(s) {
			return assignOneByOne(s)
		}
	case *ast.FuncDefStmt:
		return r.definition(s)
	case *ast.RepeatStmt:
		outer := len(r.locals)
		r.block(s.Stmts)
		r.operands(s)
		r.locals = r.locals[:outer]
		loopBody = &s.Stmts
	case *ast.NumberForStmt:
		s.Init, s.Limit = r.forBound(s.Init, "initial value"), r.forBound(s.Limit, "limit")
		if s.Step != nil {
			s.Step = r.forBound(s.Step, "step")
		}
		r.scoped(syntax.Declared(s), s.Stmts)
		loopBody = &s.Stmts
	case *ast.WhileStmt:
		r.compound(s)
		loopBody = &s.Stmts
	case *ast.GenericForStmt:
		r.compound(s)
		loopBody = &s.Stmts
		if len(s.Exprs) > 1 || !syntax.Expands(s.Exprs[0]) {
			stmt = spellOutIterator(s)
		}
	default:
		r.compound(s)
	}
	if loopBody != nil && r.functions > functions {
		*loopBody = append(closeOnBreak(stmt), *loopBody...)
	}
	return stmt
}

func isLocalFunction(s *ast.LocalAssignStmt) bool {
	if len(s.Names) != 1 || len(s.Exprs) != 1 {
		return false
	}
	_, ok := s.Exprs[0].(*ast.FunctionExpr)
	return ok
}

func (r *rewriter) compound(stmt ast.Stmt) {
	r.operands(stmt)
	_, blocks := syntax.Parts(stmt)
	for _, block := range blocks {
		r.scoped(syntax.Declared(stmt), *block)
	}
}

// definition turns `function a.b:c()` into the assignment that it stands for.
func (r *rewriter) definition(s *ast.FuncDefStmt) ast.Stmt {
	target := s.Name.Func
	if target == nil {
		target = &ast.AttrGetExpr{Object: s.Name.Receiver, Key: &ast.StringExpr{Value: s.Name.Method}}
		s.Func.ParList.Names = append([]string{"self"}, s.Func.ParList.Names...)
	}
	assignment := like(&ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{s.Func}}, s)
	r.operands(assignment)
	return assignment
}

// forBound lets a loop's bound be a numeric string, as ARGV's elements are.
func (r *rewriter) forBound(bound ast.Expr, role string) ast.Expr {
	if _, ok := bound.(*ast.NumberExpr); ok {
		return r.expr(bound)
	}
	return r.operator(forBoundMark, bound, bound, &ast.StringExpr{Value: role})
}

// temporaries collects hidden local variables of the statement at.
type temporaries struct {
	at    ast.Stmt
	count int
	stmts []ast.Stmt
}

// hold evaluates exprs into n new variables, and returns them.
func (t *temporaries) hold(n int, exprs ...ast.Expr) []ast.Expr {
	local := like(&ast.LocalAssignStmt{Exprs: exprs}, t.at)
	held := make([]ast.Expr, n)
	for i := range held {
		t.count++
		local.Names = append(local.Names, "(temporary "+strconv.Itoa(t.count)+")")
		held[i] = like(&ast.IdentExpr{Value: local.Names[i]}, t.at)
	}
	t.stmts = append(t.stmts, local)
	return held
}

func (t *temporaries) around(stmts ...ast.Stmt) ast.Stmt {
	return like(&ast.DoBlockStmt{Stmts: append(t.stmts, stmts...)}, t.at)
}

// overwritesEarly reports whether gopher-lua may use the assigned variable as
// scratch space while the value still depends on it, as in p = f(p).
func overwritesEarly(s *ast.AssignStmt) bool {
	switch s.Rhs[0].(type) {
	case *ast.FuncCallExpr, *ast.LogicalOpExpr, *ast.Comma3Expr:
		_, toVariable := s.Lhs[0].(*ast.IdentExpr)
		return toVariable
	}
	return false
}

// assignOneByOne evaluates all of a multiple assignment before it assigns.
// gopher-lua stores into locals as it goes, so that a, b = b, a does not swap.
func assignOneByOne(s *ast.AssignStmt) ast.Stmt {
	t := temporaries{at: s}
	for _, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			held := t.hold(2, field.Object, field.Key)
			field.Object, field.Key = held[0], held[1]
		}
	}
	values := t.hold(len(s.Lhs), s.Rhs...)
	var stores []ast.Stmt
	for i := len(s.Lhs) - 1; i >= 0; i-- {
		stores = append(stores, like(&ast.AssignStmt{Lhs: s.Lhs[i : i+1], Rhs: values[i : i+1]}, s))
	}
	return t.around(stores...)
}

// spellOutIterator gives a loop exactly three values. With fewer, as in
// `for k, v in next, t`, gopher-lua leaves the others as it finds them.
func spellOutIterator(s *ast.GenericForStmt) ast.Stmt {
	t := temporaries{at: s}
	s.Exprs = t.hold(3, s.Exprs...)
	return t.around(s)
}

// closeOnBreak returns statements that put a captured variable first in a loop's
// body. gopher-lua closes upvalues at a break only if it has already seen one
// captured in the loop's outermost block.
func closeOnBreak(loop ast.Stmt) []ast.Stmt {
	t := temporaries{at: loop}
	body := []ast.Stmt{like(&ast.ReturnStmt{Exprs: t.hold(1)}, loop)}
	capture := like(&ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: body}, loop)
	never := like(&ast.IfStmt{Condition: like(&ast.FalseExpr{}, loop)}, loop)
	never.Then = []ast.Stmt{like(&ast.ReturnStmt{Exprs: []ast.Expr{capture}}, loop)}
	return append(t.stmts, never)
}
