package compile

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
)

// maxBatches is how many batches of list items gopher-lua can number in one constructor.
const maxBatches = 511

// constructor rewrites a table constructor. gopher-lua stores list items in
// batches. It takes a call in a last field for more items even if the field has a
// key, and it loses its place when anything but a plain item follows a full batch.
func (r *rewriter) constructor(e *ast.TableExpr) ast.Expr {
	site := r.mark(e)
	r.operands(e)
	items, losesPlace := 0, false
	for i, field := range e.Fields {
		if field.Key != nil || i < len(e.Fields)-1 {
			keepOneValue(field.Value)
		}
		if field.Key == nil && !syntax.Expands(field.Value) {
			items++
		} else if items > 0 && items%lua.FieldsPerFlush == 0 {
			losesPlace = true
		}
	}
	if items > maxBatches*lua.FieldsPerFlush {
		r.err = &syntax.Error{Line: site.Line, Message: "constructor too long"}
	} else if losesPlace {
		return numberItems(e)
	}
	return e
}

// numberItems gives each list item its index as a key, so that there are no batches.
func numberItems(e *ast.TableExpr) ast.Expr {
	index := 0
	for i, field := range e.Fields {
		if field.Key != nil {
			continue
		}
		index++
		field.Key = like(&ast.NumberExpr{Value: strconv.Itoa(index)}, e)
		if syntax.Expands(field.Value) {
			e.Fields = e.Fields[:i]
			extend := like(&ast.StringExpr{Value: extendMark}, e)
			return like(&ast.FuncCallExpr{Func: extend, Args: []ast.Expr{e, field.Key, field.Value}, AdjustRet: true}, e)
		}
	}
	return e
}
