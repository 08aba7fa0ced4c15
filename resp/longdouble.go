package resp

import (
	"bytes"
	"math/big"
	"strconv"
)

// INCRBYFLOAT and HINCRBYFLOAT count in x87 long doubles, which is why adding
// 0.1 and 0.2 gives 0.3.
const (
	longMantissaBits = 64
	longMaxExponent  = 16384
	longMinExponent  = -16444
	longMaxTextBytes = 5 << 10
)

// ParseLongDouble is ParseFloat with the range and precision of a long double.
func ParseLongDouble(text []byte) (*big.Float, bool) {
	number, ok := goFloatSyntax(text)
	if !ok || len(text) >= longMaxTextBytes {
		return nil, false
	}
	f := new(big.Float).SetPrec(longMantissaBits)
	if short, err := strconv.ParseFloat(number, 64); err == nil && bytes.ContainsAny(text, "iI") {
		return f.SetInf(short < 0), true
	} else if err != nil && err.(*strconv.NumError).Err != strconv.ErrRange { //nolint:errorlint // ParseFloat documents the type.
		return nil, false
	}
	if _, _, err := f.Parse(number, 0); err != nil || f.IsInf() {
		return nil, false
	}
	exponent := f.MantExp(nil)
	return f, longMinExponent <= exponent && exponent <= longMaxExponent && (f.Sign() != 0 || isZero(text))
}

// AddLongDoubles returns the text of a sum. It reports false if the sum is not finite.
func AddLongDoubles(a, b *big.Float) ([]byte, bool) {
	if a.IsInf() || b.IsInf() {
		return nil, false
	}
	sum := LongDoubleSum(a, b)
	if sum.IsInf() {
		return nil, false
	}
	return FormatLongDouble(sum), true
}

// LongDoubleSum returns a sum, which is infinite if it is out of range. The two must not be opposite infinities.
func LongDoubleSum(a, b *big.Float) *big.Float {
	sum := new(big.Float).SetPrec(longMantissaBits).Add(a, b)
	if sum.MantExp(nil) > longMaxExponent {
		sum.SetInf(sum.Signbit())
	}
	return sum
}

// MaxLongDouble returns the highest finite long double.
func MaxLongDouble() *big.Float {
	mantissa := new(big.Float).SetUint64(1<<longMantissaBits - 1)
	return mantissa.SetMantExp(mantissa, longMaxExponent-longMantissaBits)
}

// FormatLongDouble returns the text of a finite number, to 17 decimal places and without trailing zeros.
func FormatLongDouble(f *big.Float) []byte {
	text := bytes.TrimSuffix(bytes.TrimRight(f.Append(nil, 'f', 17), "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return text
}
