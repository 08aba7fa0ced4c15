package fuzz

import (
	"bufio"
	"bytes"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/engine/script/analysis"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/test/harness"
)

const (
	luaMemoryBytes = 16 << 20
	// A script that runs for longer is killed, which has to work too.
	luaTime = 50 * time.Millisecond
)

// recorder is a server that notes each command, and answers with every type of reply.
type recorder struct{ commands [][]string }

func (r *recorder) Command(args [][]byte, _ script.Mode) []byte {
	var command []string
	for _, arg := range args {
		command = append(command, string(arg))
	}
	r.commands = append(r.commands, command)
	if len(args) == 1 {
		return []byte("-ERR no\r\n")
	}
	return []byte("*7\r\n:1\r\n$1\r\na\r\n+OK\r\n$-1\r\n%1\r\n,1.5\r\n#t\r\n~1\r\n_\r\n=5\r\ntxt:a\r\n")
}

func (*recorder) Permits(args [][]byte) (known, allowed bool) { return true, len(args) > 1 }

func (*recorder) Progress() {}

var luaKeys = []string{"first key", "second key"}

// runLua requires that a run which does not fail writes one well-formed reply.
func runLua(t *testing.T, runner *script.Runner, host *recorder, start func(*script.Run) *script.Failure, args ...string) (harness.Reply, *script.Failure) {
	run := script.Run{Host: host, MemoryLimit: luaMemoryBytes, Reply: &resp.Writer{RESP3: len(args[0])%2 == 0}}
	run.Keys = [][]byte{[]byte(luaKeys[0]), []byte(luaKeys[1])}
	for _, arg := range args {
		run.Args = append(run.Args, []byte(arg))
	}
	killed := make(chan struct{})
	timer := time.AfterFunc(luaTime, func() {
		runner.Kill()
		close(killed)
	})
	failure := start(&run)
	if !timer.Stop() {
		<-killed
	}
	runner.Finish()
	if failure != nil {
		return harness.Reply{}, failure
	}
	in := bufio.NewReader(bytes.NewReader(run.Reply.Buf))
	reply, err := harness.ReadReply(in)
	require.NoError(t, err, "%.200q", run.Reply.Buf)
	_, err = in.ReadByte()
	require.Error(t, err, "more than one reply: %.200q", run.Reply.Buf)
	return reply, nil
}

//go:embed testdata/libraries.lua
var libraryChecks []byte

var (
	// pastLimit matches the errors that pcall does not catch.
	pastLimit = regexp.MustCompile("Script killed|not enough memory|reached lua stack limit")
	// cjson refuses half of a surrogate pair, and deep nesting.
	stricterThanJSON = regexp.MustCompile("invalid unicode escape|too many nested")
)

func FuzzLuaLibraries(f *testing.F) {
	for check, seeds := range [][][2]string{
		{{`{"a":[1,-2.5e3,true,null,"\u00e9\ud83d\ude00\n"],"b":{}}`, ""}, {"[0x10, nan, -Infinity]", ""}},
		{{"\x93\x01\xa1a\x82\xc3\xcb\x40\x09\x21\xfb\x54\x44\x2d\x18\xd1\xff\x00\xdc\x00\x01\xc0", "k"}, {"\xdf\x00\x00\x00\x01\xdb\x00\x00\x00\x01a\xcf12345678", ""}},
		{{">!4bHi3xdsc2<Lf", strings.Repeat("ab\x00\x00", 16)}, {"Bc0I16T", "\x02" + strings.Repeat("\xff", 40)}},
		{{"0x7fffffff", ""}},
		{{"^(%a+)%s*=()([^%d,-]-)%1?$", "key = valuekey"}, {"%f[%w]%b()(.)%1", "a(b(c))dd %1"}},
		{{"%5.2f|%-+8d|%q|%10.3s%%", "text"}, {"%#x %c %e %G", "12"}, {" 0x1p4 ", ""}},
		{{"a,b", "\x01\x0b\x01\x02"}, {"%d", "\x02\x00\x13\x01\x05\x07"}, {"return 1", "\x00\x14\x13\x06\x09"}},
	} {
		for _, seed := range seeds {
			f.Add(byte(check), seed[0], seed[1], 3.0, 2.0)
		}
	}
	checks, err := script.Compile(libraryChecks)
	require.NoError(f, err)
	runner := script.NewRunner()
	f.Fuzz(func(t *testing.T, check byte, a, b string, x, y float64) {
		watch(t)
		numbers := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)), math.Float64bits(y))
		eval := func(run *script.Run) *script.Failure { return runner.Eval(checks, run) }
		reply, failure := runLua(t, runner, new(recorder), eval, strconv.Itoa(int(check)), a, b, string(numbers))
		if failure != nil {
			require.Regexp(t, pastLimit, string(failure.Reply))
		} else if outcome := reply.Strings(); check%8 == 0 && outcome[0] == "encoded" {
			require.True(t, json.Valid([]byte(outcome[1])), outcome[1])
		} else if check%8 == 0 && outcome[0] == "refused" && json.Valid([]byte(a)) {
			require.Regexp(t, stricterThanJSON, outcome[1])
		}
	})
}

// luaWords are what the bytes from 128 up stand for, so that a change of one byte often leaves a script that compiles.
var luaWords = strings.Split(`and|break|do|else|elseif|end|false|for|function|if|in|local|nil|not|or|repeat|return|then|true|until|while|..|...|==|~=|<=|`+
	`a|b|f|t|k|1|0|-1|1e308|0/0|2^53|'s'|'1'|{}|{...}|{a,b}|f()|(f())|f(...)|t[a]|t.k|t:f()|#t|a,b|KEYS|KEYS[1]|KEYS[a]|ARGV|ARGV[1]|redis|redis.call|redis.pcall|`+
	`_G|unpack|ipairs|pairs|pcall|xpcall|error|select|setmetatable|getmetatable|rawset|getfenv|setfenv|loadstring|tostring|table.insert|table.sort|string.rep|`+
	`coroutine.wrap|coroutine.yield|__index|__newindex|__call|__concat|__eq|__lt|local a,b|local t={}|local function f(...)|function(...)|for k=1,3 do|`+
	`for _,k in ipairs(KEYS) do|if a then|a,b=b,a|k=a|t[k]=a|a=a or b|redis.call('get',k)|redis.call('del',unpack(KEYS))|local k=KEYS[1]|KEYS[1]=ARGV[1]`, "|")

func spellLua(input string) []byte {
	var source []byte
	for _, c := range []byte(input) {
		if c < 128 {
			source = append(source, c)
		} else {
			source = append(source, " "+luaWords[int(c-128)%len(luaWords)]+" "...)
		}
	}
	return source
}

// abbreviateLua is the reverse of spellLua, for the words between spaces.
func abbreviateLua(source string) string {
	for i, word := range slices.Backward(luaWords) {
		source = strings.ReplaceAll(source, " "+word+" ", " "+string([]byte{byte(128 + i)})+" ")
	}
	return regexp.MustCompile(` ?([^\x00-\x7f]) ?`).ReplaceAllString(source, "$1")
}

// FuzzScripts compiles and runs scripts and libraries. What the analysis has proved of
// a script, which decides the shards that it gets, must hold when it runs.
func FuzzScripts(f *testing.F) {
	for _, source := range []string{
		" local k=KEYS[1] redis.call('get',k) for _,k in ipairs(KEYS) do redis.pcall ('set', k , ARGV[1] ) end return redis.call('del',unpack(KEYS)) ",
		" local a,b = 1 , '1' local t={} for k=1,3 do t[k]=a a,b=b,a if a then break else a=a or b end end return { #t , a .. b , - a % 2 ^ b , not t } ",
		" local function f(...) local a,b = ... return select ('#', ... ), {...} end local t = { f = f , [ 1 ] = (f()) , f() } return { t:f() , pcall ( f , nil ) } ",
		" local t = setmetatable ( {} , { __index = function(...) return 1 end , __call = error , __concat = tostring } ) return { t.k , t .. 's' , xpcall ( t , tostring ) } ",
		" local f = coroutine.wrap ( function(...) local a = 0 repeat local b = a a = a + 1 coroutine.yield ( function(...) return b end ) until b == 1 end ) return f() () ",
		" local a,b = 0 , 2^53 while a <= 1 and b ~= nil or false do a = a + 1 end for k , b in pairs ( {a,b} ) do a = loadstring ('return 0x1f') () end return a ",
		"#!lua flags=no-writes\n--[==[ a ]==] redis.setresp(3) return {{map={a=1}},{set={b=true}},{double= 1e308 },{big_number='1'},{ok=[[\n]]},{err=\"\\65\\n\"},{verbatim_string={format='txt',string= 's' }}}",
		"#!lua name=lib\n redis.register_function{function_name='f',flags={'no-writes'},callback= function(...) return redis.call ('get', 's' ) end }",
	} {
		f.Add(abbreviateLua(source))
		if _, err := script.Compile(spellLua(abbreviateLua(source))); !strings.HasPrefix(source, "#!lua name") {
			require.NoError(f, err, source)
		}
	}
	runner := script.NewRunner()
	f.Fuzz(func(t *testing.T, input string) {
		watch(t)
		source, host := spellLua(input), new(recorder)
		if library, err := script.LoadLibrary(string(source), luaTime, luaMemoryBytes); err == nil {
			runLua(t, library.Runner, host, library.Functions[0].Call, "argument")
		} else if s, err := script.Compile(source); err == nil {
			runLua(t, runner, host, func(run *script.Run) *script.Failure { return runner.Eval(s, run) }, "argument")
			for _, command := range host.commands {
				foreseen := slices.ContainsFunc(s.Facts.Calls, func(call analysis.Call) bool { return fits(call, command) })
				require.True(t, foreseen || !s.Facts.Transparent, "%s\nruns %q, and not %+v", source, command, s.Facts.Calls)
			}
		}
	})
}

func fits(call analysis.Call, command []string) bool {
	if call.Command != strings.ToLower(command[0]) || !call.Open && len(command)-1 != len(call.IsKey) {
		return false
	}
	for i, arg := range command[1:] {
		if call.IsKey[min(i, len(call.IsKey)-1)] && !slices.Contains(luaKeys, arg) {
			return false
		}
	}
	return true
}
