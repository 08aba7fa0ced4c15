package vm

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
)

// Site is a place in the source, with the names that an error there may cite.
type Site struct {
	Source   string // as the chunk was named: "@user_script"
	Line     int
	Operands []Operand
}

// Operand names where a value came from. The zero Operand is a temporary.
type Operand struct {
	Kind string // local, global, upvalue, field or method
	Name string
}

// Annotate gives each instruction of proto its site. From then on the line that
// gopher-lua reports for an instruction is the instruction's index, and the
// sites travel as an extra constant.
func Annotate(proto *lua.FunctionProto, sites []*Site) {
	for pc := range proto.DbgSourcePositions {
		proto.DbgSourcePositions[pc] = pc
	}
	proto.Constants = append(proto.Constants, &lua.LUserData{Value: sites})
}

// frame is one call on a thread's stack.
type frame struct {
	debug    *lua.Debug
	function *lua.LFunction
}

// frameAt returns the zero frame if the stack is not that deep.
func frameAt(L *lua.LState, level int) frame {
	debug, ok := L.GetStack(level)
	if !ok {
		return frame{}
	}
	function, _ := L.GetInfo("fl", debug, nil)
	return frame{debug, function.(*lua.LFunction)}
}

func (f frame) site() *Site {
	if f.function == nil || f.function.IsG {
		return nil
	}
	return sitesOf(f.function.Proto)[f.debug.CurrentLine]
}

func sitesOf(proto *lua.FunctionProto) []*Site {
	return proto.Constants[len(proto.Constants)-1].(*lua.LUserData).Value.([]*Site)
}

// FunctionAt returns the function that many calls up the stack, or nil.
func FunctionAt(L *lua.LState, level int) *lua.LFunction {
	f := frameAt(L, level)
	return f.function
}

func siteAt(L *lua.LState, level int) *Site {
	f := frameAt(L, level)
	return f.site()
}

func innermostSite(L *lua.LState) *Site {
	if site := siteAt(L, 0); site != nil {
		return site
	}
	return siteAt(L, 1)
}

func (s *Site) prefix() string {
	if s == nil {
		return ""
	}
	return ChunkID(s.Source) + ":" + strconv.Itoa(s.Line) + ": "
}

func (s *Site) operand(i int) Operand {
	if s == nil || i >= len(s.Operands) {
		return Operand{}
	}
	return s.Operands[i]
}

// ChunkID returns how messages refer to the chunk with the given name.
func ChunkID(name string) string {
	const maxID, maxQuoted = 59, 43
	if name != "" && (name[0] == '@' || name[0] == '=') {
		return name[1:min(len(name), 1+maxID)]
	}
	for i := range len(name) {
		if i == maxQuoted || name[i] == '\n' || name[i] == '\r' {
			name = name[:i] + "..."
			break
		}
	}
	return `[string "` + name + `"]`
}
