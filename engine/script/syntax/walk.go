package syntax

import "github.com/yuin/gopher-lua/ast"

// Node is a statement or an expression.
type Node = ast.PositionHolder

// Parts returns the places of the expressions directly inside node, and its blocks.
func Parts(node Node) (exprs []*ast.Expr, blocks []*[]ast.Stmt) {
	one := func(places ...*ast.Expr) {
		for _, place := range places {
			if *place != nil {
				exprs = append(exprs, place)
			}
		}
	}
	list := func(list []ast.Expr) {
		for i := range list {
			one(&list[i])
		}
	}
	switch n := node.(type) {
	case *ast.AssignStmt:
		list(n.Lhs)
		list(n.Rhs)
	case *ast.LocalAssignStmt:
		list(n.Exprs)
	case *ast.FuncCallStmt:
		one(&n.Expr)
	case *ast.ReturnStmt:
		list(n.Exprs)
	case *ast.DoBlockStmt:
		blocks = append(blocks, &n.Stmts)
	case *ast.WhileStmt:
		one(&n.Condition)
		blocks = append(blocks, &n.Stmts)
	case *ast.RepeatStmt:
		one(&n.Condition)
		blocks = append(blocks, &n.Stmts)
	case *ast.IfStmt:
		one(&n.Condition)
		blocks = append(blocks, &n.Then, &n.Else)
	case *ast.NumberForStmt:
		one(&n.Init, &n.Limit, &n.Step)
		blocks = append(blocks, &n.Stmts)
	case *ast.GenericForStmt:
		list(n.Exprs)
		blocks = append(blocks, &n.Stmts)
	case *ast.FuncDefStmt:
		var function ast.Expr = n.Func
		one(&n.Name.Func, &n.Name.Receiver, &function)
	case *ast.FunctionExpr:
		blocks = append(blocks, &n.Stmts)
	case *ast.AttrGetExpr:
		one(&n.Object, &n.Key)
	case *ast.TableExpr:
		for _, field := range n.Fields {
			one(&field.Key, &field.Value)
		}
	case *ast.FuncCallExpr:
		one(&n.Func, &n.Receiver)
		list(n.Args)
	case *ast.LogicalOpExpr:
		one(&n.Lhs, &n.Rhs)
	case *ast.RelationalOpExpr:
		one(&n.Lhs, &n.Rhs)
	case *ast.StringConcatOpExpr:
		one(&n.Lhs, &n.Rhs)
	case *ast.ArithmeticOpExpr:
		one(&n.Lhs, &n.Rhs)
	case *ast.UnaryMinusOpExpr:
		one(&n.Expr)
	case *ast.UnaryNotOpExpr:
		one(&n.Expr)
	case *ast.UnaryLenOpExpr:
		one(&n.Expr)
	}
	return exprs, blocks
}

// Children calls visit for each expression and statement directly inside node.
func Children(node Node, visit func(Node)) {
	exprs, blocks := Parts(node)
	for _, expr := range exprs {
		visit(*expr)
	}
	for _, block := range blocks {
		for _, stmt := range *block {
			visit(stmt)
		}
	}
}

// Declared returns the local variables that node introduces.
func Declared(node Node) []string {
	switch n := node.(type) {
	case *ast.LocalAssignStmt:
		return n.Names
	case *ast.NumberForStmt:
		return []string{n.Name}
	case *ast.GenericForStmt:
		return n.Names
	case *ast.FunctionExpr:
		return n.ParList.Names
	}
	return nil
}

// Expands reports whether expr gives any number of values at the end of a list.
func Expands(expr ast.Expr) bool {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}
