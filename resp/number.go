package resp

import (
	"bytes"
	"math"
	"strconv"
	"unsafe"
)

// ParseInt reads an integer in its one canonical form: no plus sign, spaces or
// leading zeros.
func ParseInt(text []byte) (int64, bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > 19 || text[0] == '0' && (negative || len(text) > 1) {
		return 0, false
	}
	var n uint64
	for _, c := range text {
		c -= '0'
		if c > 9 {
			return 0, false
		}
		n = n*10 + uint64(c)
	}
	if negative {
		return -int64(n), n <= 1<<63
	}
	return int64(n), n < 1<<63
}

// ParseFloat reads a double as C's strtod does, infinities and hexadecimal
// included. It refuses NaN, spaces, and numbers too large or small to hold.
func ParseFloat(text []byte) (float64, bool) {
	if n, ok := ParseInt(text); ok {
		return float64(n), true
	}
	number, ok := goFloatSyntax(text)
	if !ok {
		return 0, false
	}
	f, err := strconv.ParseFloat(number, 64)
	if err != nil || math.IsNaN(f) || f == 0 && !isZero(text) {
		return 0, false
	}
	return f, true
}

func isHex(text []byte) bool { return bytes.ContainsAny(text[:min(len(text), 3)], "xX") }

// goFloatSyntax bridges the two differences between C's syntax and Go's.
func goFloatSyntax(text []byte) (string, bool) {
	if len(text) == 0 || bytes.IndexByte(text, '_') >= 0 {
		return "", false
	}
	if isHex(text) && !bytes.ContainsAny(text, "pP") {
		return string(text) + "p0", true
	}
	return unsafe.String(&text[0], len(text)), true
}

func isZero(text []byte) bool {
	exponent, nonZero := "eE", "123456789"
	if isHex(text) {
		exponent, nonZero = "pP", "123456789abcdefABCDEF"
	}
	if i := bytes.IndexAny(text, exponent); i >= 0 {
		text = text[:i]
	}
	return !bytes.ContainsAny(text, nonZero)
}

// AppendFloat appends the shortest text that reads back as f, laid out as Redis 7.2 does.
func AppendFloat(dst []byte, f float64) []byte {
	switch {
	case math.IsNaN(f):
		return append(dst, "nan"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case f == 0 && math.Signbit(f):
		return append(dst, "-0"...)
	case math.Abs(f) <= 1<<62 && f == math.Trunc(f):
		return strconv.AppendInt(dst, int64(f), 10)
	}
	var space [32]byte
	mantissa, power, _ := bytes.Cut(strconv.AppendFloat(space[:0], f, 'e', -1, 64), []byte("e"))
	exponent, _ := strconv.Atoi(string(power))
	fraction := 0
	if point := bytes.IndexByte(mantissa, '.'); point >= 0 {
		fraction = len(mantissa) - point - 1
	}
	// zeros is how many would follow the digits, or less the decimal places.
	if zeros := exponent - fraction; zeros < 8 && (zeros > -7 || -4 < exponent && exponent < 4) {
		return strconv.AppendFloat(dst, f, 'f', -1, 64)
	}
	dst = append(append(dst, mantissa...), 'e', power[0])
	return append(dst, bytes.TrimLeft(power[1:], "0")...)
}
