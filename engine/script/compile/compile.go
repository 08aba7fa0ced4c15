// Package compile turns Lua source into code that any VM can run.
//
// Before gopher-lua compiles the syntax tree, the tree is rewritten wherever
// gopher-lua would not do what Lua 5.1 does. Operators that it gets wrong become
// calls of the functions in package vm; statements that it miscompiles become
// simpler ones. Each node's line number is replaced by the index of a vm.Site,
// which so reaches every instruction made from the node.
package compile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/syntax"
	"github.com/darterdb/darter/engine/script/vm"
)

// An operator's function is written in the tree as a string that no script can
// guess, and swapped in among the constants afterwards. Unlike a variable, a
// constant is out of the reach of setfenv and costs no lookup.
var (
	concatMark, lengthMark, moduloMark = rand.Text(), rand.Text(), rand.Text()
	forBoundMark, extendMark           = rand.Text(), rand.Text()

	operators = map[lua.LValue]*lua.LFunction{
		lua.LString(concatMark):   vm.ConcatOperator,
		lua.LString(lengthMark):   vm.LengthOperator,
		lua.LString(moduloMark):   vm.ModuloOperator,
		lua.LString(forBoundMark): vm.ForBound,
		lua.LString(extendMark):   vm.Extend,
	}
)

// Chunk compiles source under the given chunk name. If inspect is not nil, it
// is shown the syntax tree as parsed, and keeps no part of it.
func Chunk(source, name string, inspect func([]ast.Stmt)) (*lua.FunctionProto, error) {
	proto, err := build(source, name, inspect)
	if err != nil {
		return nil, fmt.Errorf("%s:%w", vm.ChunkID(name), err)
	}
	return proto, nil
}

func build(source, name string, inspect func([]ast.Stmt)) (*lua.FunctionProto, error) {
	block, err := syntax.Parse(source)
	if err != nil {
		return nil, err
	}
	if inspect != nil {
		inspect(block)
	}
	r := rewriter{sites: []*vm.Site{{Source: name, Line: 1}}}
	r.block(block)
	if r.err != nil {
		return nil, r.err
	}
	proto, err := lua.Compile(block, "")
	if fault := (*lua.CompileError)(nil); errors.As(err, &fault) {
		return nil, &syntax.Error{Line: r.siteOf(fault.Line).Line, Message: fault.Message}
	} else if err != nil {
		return nil, err
	}
	// A chunk has no `arg` table, and building one is most of a short script's cost.
	proto.IsVarArg &^= lua.VarArgNeedsArg
	r.link(proto)
	return proto, nil
}

func (r *rewriter) siteOf(line int) *vm.Site { return r.sites[min(max(line, 0), len(r.sites)-1)] }

func (r *rewriter) link(proto *lua.FunctionProto) {
	for i, constant := range proto.Constants {
		if operator := operators[constant]; operator != nil {
			proto.Constants[i] = operator
		}
	}
	sites := make([]*vm.Site, len(proto.DbgSourcePositions))
	for pc, line := range proto.DbgSourcePositions {
		sites[pc] = r.siteOf(line)
	}
	vm.Annotate(proto, sites)
	// The compiler leaves many kilobytes of spare capacity in each function.
	proto.Code, proto.DbgSourcePositions = slices.Clone(proto.Code), slices.Clone(proto.DbgSourcePositions)
	proto.Constants, proto.FunctionPrototypes = slices.Clone(proto.Constants), tight(proto.FunctionPrototypes)
	proto.DbgUpvalues = tight(proto.DbgUpvalues)
	proto.DbgCalls, proto.DbgLocals = nil, nil
	for _, inner := range proto.FunctionPrototypes {
		r.link(inner)
	}
}

// tight copies a list. Unlike slices.Clone, it never points into the old one.
func tight[T any](list []T) []T { return append([]T(nil), list...) }
