package script

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/script/vm"
)

// heapGain returns what the heap gains by keeping some results of a function, and the sum of the sizes that it gives.
func heapGain(count int, build func(i int) (kept any, bytes int64)) (gained, claimed int64) {
	live := func() int64 {
		runtime.GC()
		runtime.GC() // pooled objects outlast one collection
		return vm.HeapBytes()
	}
	all, before := make([]any, count), live()
	for i := range all {
		kept, bytes := build(i)
		all[i] = kept
		claimed += bytes
	}
	gained = live() - before
	runtime.KeepAlive(all)
	return gained, claimed
}

func TestTheSizeOfAScriptIsNearWhatTheHeapGains(t *testing.T) {
	for name, body := range map[string]string{
		"short":     "return redis.call('GET', KEYS[1])",
		"text":      "return '" + strings.Repeat("t", 3000) + "'",
		"branches":  strings.Repeat("if tonumber(redis.call('HGET', KEYS[1], 'f' .. n)) > n then n = n + 1 end\n", 10),
		"functions": strings.Repeat("do local f = function(x) return {x, n} end end\n", 10),
	} {
		gained, claimed := heapGain(100, func(i int) (any, int64) {
			compiled, err := Compile(fmt.Appendf(nil, "local n = %d\n%s", i, body))
			require.NoError(t, err)
			return compiled, compiled.Bytes()
		})
		assert.InEpsilon(t, gained, claimed, 0.3, name)
	}
}

func TestTheSizeOfALibraryIsNearWhatTheHeapGains(t *testing.T) {
	for name, body := range map[string]string{
		"nothing": "",
		"lists":   "for i = 1, 2000 do kept[i] = {i, 'text' .. i} end",
		"records": "for i = 1, 2000 do kept['key' .. i] = {id = i} end",
		"cycles":  "for i = 1, 2000 do kept[i] = function() return kept, i end end",
	} {
		gained, claimed := heapGain(4, func(int) (any, int64) {
			library, err := LoadLibrary("#!lua name=l\nlocal kept = {} "+body+" redis.register_function('f', function() return #kept end)", 0, 1<<30)
			require.NoError(t, err)
			return library, library.Bytes
		})
		assert.InEpsilon(t, gained, claimed, 0.3, name)
	}
}
