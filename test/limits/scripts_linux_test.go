package limits

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAScriptPastALimitGetsAnError(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--script-memory-limit", "16mb")
	c.Must("SET", "large", strings.Repeat("v", mb))
	const nested = "local t = {} for i = 1, 9000 do t = {t} end "
	for _, row := range [][2]string{
		{"not enough memory", "return string.rep('x', 2^31 - 1)"},
		{"not enough memory", "local s = 'x' while true do s = s .. s end"},
		{"not enough memory", "local t = {string.rep('x', 2^20)} for i = 1, 40 do t = {t, t} end return t"},
		{"larger than script-memory-limit", "local t = {} for i = 1, 4000 do t[i] = 'large' end return redis.call('MGET', unpack(t))"},
		{"stack overflow", "local function f() return 1 + f() end return f()"},
		{"stack overflow", "local function f() return coroutine.wrap(f)() end return f()"},
		{"too many results", "return unpack({}, 1, 8001)"},
		{"too many syntax levels", "return " + strings.Repeat("{", 1001) + strings.Repeat("}", 1001)},
		{"too many local variables", strings.Repeat("local a ", 1002)},
		{"too many captures", "return string.find('x', string.rep('(x)', 33))"},
		{"pattern too complex", "return string.find('x', string.rep('.?', 70000))"},
		{"excessive nesting (1001)", nested + "return cjson.encode(t)"},
		{"nested data structures (1001)", "return cjson.decode(string.rep('[', 9000))"},
		{"excessive nesting (8001)", nested + "cjson.encode_max_depth(1e6) return cjson.encode(t)"},
		{"nested too deeply", `return cmsgpack.unpack(string.rep('\145', 5000))`},
	} {
		reply := c.Do("EVAL", row[1], 0)
		require.True(t, reply.IsError(), "%.80s", row[1])
		require.Contains(t, reply.Text, row[0], "%.80s", row[1])
	}
	require.Contains(t, c.Do("EVAL", "local t = {} t[1] = t return t", 0).String(), "reached lua stack limit")
	c.Expect(":17", "EVAL", "local t = {} t[1] = t return #cmsgpack.pack(t)", 0)
	require.Contains(t, c.Do("FUNCTION", "LOAD", "#!lua name=endless\nwhile true do end").Text, "timeout")
}
