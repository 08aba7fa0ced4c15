package resp

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyCanonicalIntegersParse(t *testing.T) {
	for text, want := range map[string]int64{"0": 0, "-7": -7, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64} {
		got, ok := ParseInt([]byte(text))
		require.True(t, ok, text)
		require.Equal(t, want, got)
	}
	for _, text := range []string{"", "-", "-0", "01", "+1", " 1", "1.0", "9223372036854775808", "-9223372036854775809", "99999999999999999999"} {
		_, ok := ParseInt([]byte(text))
		require.False(t, ok, text)
	}
}

func TestFloatsParseAsInC(t *testing.T) {
	for text, want := range map[string]float64{"+1.5": 1.5, ".5e1": 5, "0x10": 16, "-INF": math.Inf(-1), "0e99": 0, "5e-324": 5e-324} {
		got, ok := ParseFloat([]byte(text))
		require.True(t, ok, text)
		require.Equal(t, want, got)
	}
	for _, text := range []string{"", " 1", "1 ", "nan", "1e999", "1e-999", "1_0", "0x"} {
		_, ok := ParseFloat([]byte(text))
		require.False(t, ok, text)
	}
}

func TestFloatsPrintAsInRedis72(t *testing.T) {
	for f, want := range map[float64]string{
		3: "3", 0.1: "0.1", -2.5e-5: "-0.000025", 1e-7: "1e-7", 1e18: "1000000000000000000", 1e19: "1e+19",
		1.5e300: "1.5e+300", 1234.56789012: "1234.56789012", 12345.6789012: "1.23456789012e+4", math.Inf(-1): "-inf",
	} {
		require.Equal(t, want, string(AppendFloat(nil, f)))
	}
}

func TestLongDoublesAdd(t *testing.T) {
	for _, row := range [][3]string{
		{"0.1", "0.2", "0.3"}, {"5.0e3", "200", "5200"}, {"-1e-30", "0", "0"}, {"17179869184", "1.5", "17179869185.5"},
		{"1e4932", "1e4932", ""}, {"inf", "1", ""},
	} {
		a, aOK := ParseLongDouble([]byte(row[0]))
		b, bOK := ParseLongDouble([]byte(row[1]))
		require.True(t, aOK && bOK, row)
		sum, finite := AddLongDoubles(a, b)
		require.Equal(t, row[2], string(sum))
		require.Equal(t, row[2] != "", finite)
	}
	for _, text := range []string{"nan", "1e5000", "1e-5000", "1e999999999", "1e-999999999", "0b1", " 1"} {
		_, ok := ParseLongDouble([]byte(text))
		require.False(t, ok, text)
	}
}
