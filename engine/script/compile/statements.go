package compile

import (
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
		testInBody(s)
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
	if loopBody != nil {
		*loopBody = append(loopPrologue(stmt, r.functions > functions), *loopBody...)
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
