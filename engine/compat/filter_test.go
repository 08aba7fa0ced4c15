package compat

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/resp"
)

func TestOptionsAreToldFromKeysAndValues(t *testing.T) {
	for command, want := range map[string][3]bool{
		"SET ifeq ifne PXAT 1":                       {true, true, true},
		"set k v IFEQ old":                           {false, true, true},
		"SET k v IFNE old":                           {false, true, false},
		"BITOP xor diff a":                           {true, true, true},
		"BITOP DIFF k a b":                           {false, true, false},
		"XADD acked MAXLEN = 5 1-1 idmp acked":       {true, true, true},
		"XADD k NOMKSTREAM MINID 5 IDMP p i 9-1 a b": {false, true, false},
		"XTRIM k MAXLEN ~ 5 LIMIT 9 DELREF":          {false, true, false},
		"ZUNIONSTORE k 1 a AGGREGATE COUNT":          {false, true, false},
		"GEOSEARCHSTORE k a FROMMEMBER bypolygon":    {true, true, true},
		"GEOSEARCHSTORE k a BYPOLYGON 3":             {false, false, true},
		"HSETEX k KEEPTTL FIELDS 1 nx xx":            {false, true, true},
		"HSETEX k NX FIELDS 1 f v":                   {false, false, true},
		"SPEXPIREAT k 1 MEMBERS 1 a":                 {false, false, false},
		"XADD":                                       {true, true, true},
	} {
		args := bytes.Fields([]byte(command))
		assert.Equal(t, want, [3]bool{Classic.Takes(args), Redis8.Takes(args), Valkey9.Takes(args)}, command)
		assert.True(t, Darter.Takes(args))
	}
}

func TestAFilterStopsBeforeTheEndOfACommandHoweverTheStreamIsSplit(t *testing.T) {
	var stream resp.Writer
	stream.Strings("SET", "k", strings.Repeat("v", 40))
	stream.Strings("SET", "k", "*1\r\n$5\r\nARSET\r\n")
	start := len(stream.Buf)
	stream.Strings("ARSET", "k", "0", "v")
	end := len(stream.Buf)
	stream.Strings("PING")
	for size := 1; size <= len(stream.Buf); size++ {
		filter, passed := NewFilter(Classic), 0
		var err error
		for piece := range slices.Chunk(stream.Buf, size) {
			var n int
			n, err = filter.Pass(piece)
			passed += n
			if err != nil {
				break
			}
		}
		require.ErrorContains(t, err, `"ARSET" "k"`, size)
		require.True(t, start <= passed && passed < end, "in pieces of %d, %d bytes passed", size, passed)
	}
}
