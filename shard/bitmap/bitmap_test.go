package bitmap

import (
	"bytes"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// stretches draws strings with long runs of one byte, which reach the word-sized loops.
var stretches = rapid.Custom(func(t *rapid.T) (b []byte) {
	for range rapid.IntRange(1, 4).Draw(t, "stretches") {
		fill := rapid.OneOf(rapid.SampledFrom([]byte{0, 0xff}), rapid.Byte()).Draw(t, "fill")
		b = append(b, bytes.Repeat([]byte{fill}, rapid.IntRange(1, 40).Draw(t, "length"))...)
	}
	return b
})

var fields = rapid.Custom(func(t *rapid.T) Field {
	f := Field{Offset: rapid.Int64Range(0, 50).Draw(t, "offset"), Width: rapid.IntRange(1, 64).Draw(t, "width")}
	f.Signed = f.Width == 64 || rapid.Bool().Draw(t, "signed")
	return f
})

func bitsOf(b []byte) (bits []byte) {
	for i := range 8 * len(b) {
		bits = append(bits, b[i/8]>>(7-i%8)&1)
	}
	return bits
}

func TestCountAndFindMatchABitByBitWalk(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := stretches.Draw(t, "string")
		first := rapid.Int64Range(0, int64(8*len(b)-1)).Draw(t, "first")
		last := rapid.Int64Range(first, int64(8*len(b)-1)).Draw(t, "last")
		bits := bitsOf(b)[first : last+1]
		require.EqualValues(t, bytes.Count(bits, []byte{1}), Count(b, first, last))
		for bit := range byte(2) {
			want := int64(bytes.IndexByte(bits, bit))
			if want >= 0 {
				want += first
			}
			require.Equal(t, want, Find(b, bit == 1, first, last))
		}
	})
}

func TestCombiningPadsTheShorterString(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := stretches.Draw(t, "a"), stretches.Draw(t, "b")
		b = b[:min(len(a), len(b))]
		and, or, xor, not := slices.Clone(a), slices.Clone(a), slices.Clone(a), slices.Clone(a)
		And(and, b)
		Or(or, b)
		Xor(xor, b)
		Not(not)
		for i, y := range slices.Concat(b, make([]byte, len(a)-len(b))) {
			require.Equal(t, []byte{a[i] & y, a[i] | y, a[i] ^ y, ^a[i]}, []byte{and[i], or[i], xor[i], not[i]})
		}
	})
}

func TestSettingAFieldChangesOnlyItsBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f, value := fields.Draw(t, "field"), rapid.Int64().Draw(t, "value")
		b := rapid.SliceOfN(rapid.Byte(), f.End(), f.End()+1).Draw(t, "string")
		want := bitsOf(b)
		for i := range f.Width {
			want[int(f.Offset)+i] = byte(value >> (f.Width - 1 - i) & 1)
		}
		f.Set(b, value)
		require.Equal(t, want, bitsOf(b))
		wrapped, _ := f.Fit(value, Wrap)
		require.Equal(t, wrapped, f.Get(b))
	})
}

func TestOverflowMatchesExactArithmetic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := fields.Draw(t, "field")
		lowest, highest := f.limits()
		value, delta := rapid.Int64Range(lowest, highest).Draw(t, "value"), rapid.Int64().Draw(t, "delta")
		sum := new(big.Int).Add(big.NewInt(value), big.NewInt(delta))
		nearest := slices.SortedFunc(slices.Values([]*big.Int{big.NewInt(lowest), sum, big.NewInt(highest)}), (*big.Int).Cmp)[1]

		saturated, _ := f.Add(value, delta, Saturate)
		require.Equal(t, nearest.Int64(), saturated)
		_, fits := f.Add(value, delta, Fail)
		require.Equal(t, nearest.Cmp(sum) == 0, fits)
		wrapped, _ := f.Add(value, delta, Wrap)
		require.True(t, lowest <= wrapped && wrapped <= highest)
		require.Zero(t, (wrapped-value-delta)<<(64-f.Width))
	})
}
