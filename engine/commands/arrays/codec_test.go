package arrays

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard/array"
	"github.com/darterdb/darter/shard/shardtest"
)

func TestADamagedValueIsRefusedWithItsCause(t *testing.T) {
	const allOnes = "\x81\xff\xff\xff\xff\xff\xff\xff\xff"
	for value, cause := range map[string]string{
		"\x00\x00":                             rdb.ErrEmpty.Error(),
		"\x01\x02\x00\x00\x01a":                "the flag 2",
		"\x01\x01" + allOnes + "\x00\x00\x01a": "the index 18446744073709551615",
		"\x01\x00" + allOnes + "\x00\x01a":     "the index 18446744073709551615",
		"\x01\x00\x00\x04\x01a":                "the unknown tag 4",
		"\x01\x00\x00\x03\x0812345678":         "has 8 bytes",
		"\x01\x00\x00\x02short":                "past the end",
		allOnes + "\x00\x00\x00\x01a":          "past the end",
	} {
		require.ErrorContains(t, new(rdb.Decoder).Decode(typeArray, []byte(value)), cause, "%q", value)
	}
}

// The texts are what Redis 8.8 replies once it has loaded the doubles.
func TestADoubleLoadsAsTheTextThatRedisHad(t *testing.T) {
	for f, text := range map[float64]string{
		1: "1.0", -1.5: "-1.5", math.Copysign(0, -1): "-0.0", 1 << 62: "4611686018427387904.0", 1 << 63: "9223372036854776000.0",
		1e20: "1e+20", 0x1p-10: "9.765625e-4", 0x1p-20: "9.5367431640625e-7", math.Pi: "3.141592653589793",
		87537266595848.625: "87537266595848.63", // strconv ends with 2
	} {
		var d rdb.Decoder
		require.NoError(t, d.Decode(typeArray, binary.LittleEndian.AppendUint64([]byte{1, 0, 0, tagDouble}, math.Float64bits(f))))
		a := array.Of(d.Draft())
		value, _ := a.Get(0)
		require.Equal(t, text, string(value))
	}
}

func TestALargeArrayIsSavedInSmallSteps(t *testing.T) {
	cell := shardtest.Edit(shardtest.New(t), "k", kind)
	a := array.Of(cell)
	for i := range uint64(2000) {
		size := 10
		if i < 100 {
			size = rdb.SliceBytes / 2
		}
		a.Set(i<<40, []byte(strings.Repeat("v", size)))
	}
	var e rdb.Encoder
	steps := save(&e, cell)
	for done := false; !done; {
		before := len(e.Buf)
		done = steps()
		require.Less(t, len(e.Buf)-before, 2*rdb.SliceBytes)
	}
	var d rdb.Decoder
	require.NoError(t, d.Decode(typeArray, e.Buf))
	loaded := array.Of(d.Draft())
	require.Equal(t, a.Count(), loaded.Count())
	require.Equal(t, a.Length(), loaded.Length())
}
