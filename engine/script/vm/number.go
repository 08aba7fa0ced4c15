package vm

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const maxNumberLength = len("-1.2345678901234e-308")

// Space holds the bytes that C counts as white space.
const Space = " \t\n\v\f\r"

// AppendNumber appends n as Lua prints it, which is C's %.14g.
func AppendNumber(dst []byte, n float64) []byte {
	if whole := int64(n); float64(whole) == n && whole != 0 && math.Abs(n) < 1e14 {
		return strconv.AppendInt(dst, whole, 10)
	}
	return AppendDigits(dst, n, 14)
}

// AppendDigits appends n as C's %.*g does.
func AppendDigits(dst []byte, n float64, digits int) []byte {
	if IsFinite(n) {
		return strconv.AppendFloat(dst, n, 'g', digits, 64)
	}
	if math.Signbit(n) {
		dst = append(dst, '-')
	}
	if math.IsNaN(n) {
		return append(dst, "nan"...)
	}
	return append(dst, "inf"...)
}

// IsFinite reports whether n is neither infinite nor NaN.
func IsFinite(n float64) bool { return !math.IsNaN(n) && !math.IsInf(n, 0) }

// ParseNumber reads a number as C's strtod does, with space allowed around it.
func ParseNumber(s string) (float64, bool) {
	s = strings.Trim(s, Space)
	if strings.Contains(s, "_") {
		return 0, false
	}
	if strings.ContainsAny(s, "xX") && !strings.ContainsAny(s, "pP") {
		s += "p0"
	}
	n, err := strconv.ParseFloat(s, 64)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return n, true
	}
	if strings.EqualFold(s, "-nan") {
		return math.Copysign(math.NaN(), -1), true
	}
	return 0, false
}

// Truncate converts n as a C cast does on amd64, so that scripts get the same
// answer everywhere: what does not fit becomes the smallest integer.
func Truncate(n float64) int64 {
	if n >= -(1<<63) && n < 1<<63 {
		return int64(n)
	}
	return math.MinInt64
}

// Unsigned converts n to 64 bits, taking a negative n as two's complement.
func Unsigned(n float64) uint64 {
	switch {
	case n >= 1<<64:
		return 0
	case n >= 1<<63:
		return uint64(n)
	}
	return uint64(Truncate(n))
}

// ToNumber returns a number, or the number that a string spells.
func ToNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return ParseNumber(string(v))
	}
	return 0, false
}

// ToString returns a string, or a number in print.
func ToString(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		var buf [maxNumberLength]byte
		return string(AppendNumber(buf[:0], float64(v))), true
	}
	return "", false
}
