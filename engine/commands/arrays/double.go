package arrays

import (
	"bytes"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"sync"

	"github.com/darterdb/darter/resp"
)

// Redis keeps a value as a double if printing that gives the same text back, and saves only the
// double. It prints with Loitsch's Grisu2, whose digits are now and then not the shortest or the
// closest. So loading the same text takes the same algorithm, and strconv will not do.

const maxDoubleBytes = 32

// appendDouble appends the text that a double in an array stands for.
func appendDouble(dst []byte, f float64) []byte {
	start := len(dst)
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return resp.AppendFloat(dst, f)
	case size <= 1<<62 && f == math.Trunc(f):
		dst = resp.AppendFloat(dst, f)
	case f < 0:
		return appendDouble(append(dst, '-'), size)
	default:
		digits, power := grisu2(f)
		dst = appendDecimal(dst, digits, power)
	}
	if !bytes.ContainsAny(dst[start:], ".e") {
		dst = append(dst, ".0"...)
	}
	return dst
}

// keptAsDouble returns the double as which Redis keeps a value, if it does.
func keptAsDouble(value []byte) (float64, bool) {
	if len(value) > maxDoubleBytes || bytes.IndexByte(value, '.') < 0 || bytes.IndexByte(value, 'e') >= 0 {
		return 0, false
	}
	// It needs the two lowest bits for itself.
	f, err := strconv.ParseFloat(string(value), 64)
	if err != nil || math.Float64bits(f)&3 != 0 {
		return 0, false
	}
	var space [maxDoubleBytes]byte
	return f, bytes.Equal(appendDouble(space[:0], f), value)
}

// appendDecimal lays out significand × 10^power as [resp.AppendFloat] would.
func appendDecimal(dst []byte, significand uint64, power int) []byte {
	const zeros = "0000000"
	var space [20]byte
	digits := strconv.AppendUint(space[:0], significand, 10)
	whole := len(digits) + power // how many digits come before the point
	exponent := whole - 1
	switch plainFraction := power < 0 && (power > -7 || -4 < exponent && exponent < 4); {
	case 0 <= power && power <= len(zeros):
		return append(append(dst, digits...), zeros[:power]...)
	case plainFraction && whole > 0:
		return append(append(append(dst, digits[:whole]...), '.'), digits[whole:]...)
	case plainFraction:
		return append(append(append(dst, "0."...), zeros[:-whole]...), digits...)
	}
	dst = append(dst, digits[0])
	if len(digits) > 1 {
		dst = append(append(dst, '.'), digits[1:]...)
	}
	dst = append(dst, 'e')
	if exponent >= 0 {
		dst = append(dst, '+')
	}
	return strconv.AppendInt(dst, int64(exponent), 10)
}

// scale is 10^decimal, rounded to mantissa × 2^binary.
type scale struct {
	mantissa        uint64
	binary, decimal int
}

const (
	firstScale = -348
	scaleStep  = 8
	scaleCount = 87
)

var scales = sync.OnceValue(func() []scale {
	all := make([]scale, scaleCount)
	for i := range all {
		decimal := firstScale + i*scaleStep
		exact, _ := new(big.Rat).SetString("1e" + strconv.Itoa(decimal))
		rounded := new(big.Float).SetPrec(64).SetRat(exact)
		binary := rounded.MantExp(nil) - 64
		mantissa, _ := rounded.SetMantExp(rounded, -binary).Uint64()
		all[i] = scale{mantissa, binary, decimal}
	}
	return all
})

// scaleFor returns a scale that leaves a 64-bit number, times 2^exponent, with 32 to 60 bits of fraction.
// Where two would do, the first guess decides.
func scaleFor(exponent int) (s scale, fractionBits int) {
	guess := int(-float64(exponent+scaleCount) * (math.Ln2 / math.Ln10))
	for i := (guess - firstScale) / scaleStep; ; {
		s = scales()[i]
		fractionBits = -(exponent + s.binary + 64)
		switch {
		case fractionBits > 60:
			i++
		case fractionBits < 32:
			i--
		default:
			return s, fractionBits
		}
	}
}

func (s scale) times(n uint64) uint64 {
	high, low := bits.Mul64(n, s.mantissa)
	return high + low>>63
}

// grisu2 returns a decimal, significand × 10^power, that reads back as a positive and finite double.
func grisu2(f float64) (significand uint64, power int) {
	const impliedBit = 1 << 52
	mantissa, exponent := math.Float64bits(f)%impliedBit, int(math.Float64bits(f)/impliedBit)
	if exponent > 0 {
		mantissa += impliedBit
	}
	exponent = max(exponent, 1) - 1075

	// Any number between the midpoints to the neighbouring doubles will do.
	shift := bits.LeadingZeros64(mantissa)
	value, halfStep := mantissa<<shift, uint64(1)<<(shift-1)
	low, high := value-halfStep, value+halfStep
	if mantissa == impliedBit {
		low += halfStep / 2
	}
	s, fractionBits := scaleFor(exponent - shift)
	high = s.times(high) - 1
	width, excess := high-(s.times(low)+1), high-s.times(value)

	// Keep as few digits of high as stay within the width. The last one is worth unit, and rest is what is cut off.
	one := uint64(1) << fractionBits
	significand, power = high/one, -s.decimal
	unit, rest := one, high%one
	for significand >= 10 && significand%10*unit+rest <= width {
		rest += significand % 10 * unit
		significand /= 10
		unit *= 10
		power++
	}
	for isFraction := rest > width; isFraction; isFraction = rest >= width {
		significand = significand*10 + rest*10/one
		rest = rest * 10 % one
		width *= 10
		excess *= 10
		power--
	}
	// Then step down towards the value, while that comes closer.
	for rest < excess && width-rest >= unit && (rest+unit < excess || excess-rest > rest+unit-excess) {
		significand--
		rest += unit
	}
	return significand, power
}
