package compile

import (
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// This file rewrites the statements that gopher-lua compiles wrongly.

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

// loopPrologue returns statements to start a loop's body with. They declare a
// variable, since gopher-lua misdirects a backward jump that lands on a jump. If
// the body makes closures they also capture it, since gopher-lua closes upvalues
// at a break only once it has seen a capture in the loop's outermost block.
func loopPrologue(loop ast.Stmt, hasClosures bool) []ast.Stmt {
	if _, counted := loop.(*ast.NumberForStmt); counted && !hasClosures {
		return nil // it goes round by an instruction of its own
	}
	t := temporaries{at: loop}
	variable := t.hold(1)
	if !hasClosures {
		return t.stmts
	}
	body := []ast.Stmt{like(&ast.ReturnStmt{Exprs: variable}, loop)}
	capture := like(&ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: body}, loop)
	never := like(&ast.IfStmt{Condition: like(&ast.FalseExpr{}, loop)}, loop)
	never.Then = []ast.Stmt{like(&ast.ReturnStmt{Exprs: []ast.Expr{capture}}, loop)}
	return append(t.stmts, never)
}

// testInBody moves a loop's condition, whose code may start with a jump, into its
// body, where the prologue comes before it.
func testInBody(s *ast.WhileStmt) {
	if _, endless := s.Condition.(*ast.TrueExpr); endless {
		return
	}
	leave := like(&ast.IfStmt{Condition: like(&ast.UnaryNotOpExpr{Expr: s.Condition}, s)}, s)
	leave.Then = []ast.Stmt{like(&ast.BreakStmt{}, s)}
	s.Condition = like(&ast.TrueExpr{}, s)
	s.Stmts = append([]ast.Stmt{leave}, s.Stmts...)
}
