package script

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
	"github.com/darterdb/darter/resp"
)

// keptCommandBytes is the largest buffer that a Runner keeps between runs.
const keptCommandBytes = 16 << 10

// commandBuffer holds the arguments of the command that a script is running.
type commandBuffer struct {
	args  [][]byte
	bytes vm.Buffer
}

// fill takes a command from L's stack, or says what is wrong with it.
func (c *commandBuffer) fill(L *lua.LState) (problem string) {
	if L.GetTop() == 0 {
		return "Please specify at least one argument for this redis lib call"
	}
	c.args, c.bytes = c.args[:0], vm.Buffer{VM: vm.Of(L), Bytes: c.bytes.Bytes[:0]}
	for i := 1; i <= L.GetTop(); i++ {
		start := len(c.bytes.Bytes)
		switch arg := L.Get(i).(type) {
		case lua.LString:
			c.bytes.Add(string(arg))
		case lua.LNumber:
			c.bytes.Bytes = appendArgument(c.bytes.Bytes, float64(arg))
		default:
			return "Lua redis lib command arguments must be strings or integers"
		}
		// If the buffer moves later, this argument stays valid in the old one.
		end := len(c.bytes.Bytes)
		c.args = append(c.args, c.bytes.Bytes[start:end:end])
	}
	return ""
}

// appendArgument prints n without the loss of digits that tostring has.
func appendArgument(dst []byte, n float64) []byte {
	if whole := vm.Truncate(n); float64(whole) == n && -1<<62 <= whole && whole <= 1<<62 {
		return strconv.AppendInt(dst, whole, 10)
	}
	return resp.AppendFloat(dst, n)
}

func (c *commandBuffer) release() {
	if cap(c.bytes.Bytes) > keptCommandBytes {
		*c = commandBuffer{}
	}
}
