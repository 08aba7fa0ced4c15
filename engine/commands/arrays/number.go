package arrays

import (
	"bytes"
	"cmp"
	"math"
	"math/big"

	"github.com/darterdb/darter/resp"
)

// Redis computes with x87 long doubles.
const (
	longMantissaBits = 64
	longMaxExponent  = 16384
	printedDigits    = 17
	// exactDigits is how many decimal digits always fit the mantissa.
	exactDigits = 19
)

var (
	minInteger = new(big.Float).SetInt64(math.MinInt64)
	maxInteger = new(big.Float).SetInt64(math.MaxInt64)
)

// number is a long double. While it is an integer of 64 bits it is kept as one, which is as exact and far quicker.
type number struct {
	isInteger bool
	integer   int64
	float     big.Float
	// These are kept for their memory.
	left, right big.Float
}

// parse reads a value, and reports whether it is a number.
func (n *number) parse(value []byte) bool {
	n.integer, n.isInteger = resp.ParseInt(value)
	if n.isInteger {
		return true
	}
	n.float.SetPrec(longMantissaBits)
	if f, ok := keptAsDouble(value); ok {
		n.float.SetFloat64(f)
		return true
	}
	if n.parseShortDecimal(value) {
		return true
	}
	if len(value) == 0 || bytes.IndexByte([]byte("0123456789+-.iI"), value[0]) < 0 {
		return false
	}
	f, ok := resp.ParseLongDouble(value)
	if ok {
		n.float.Set(f)
	}
	return ok
}

// parseShortDecimal reads the likes of -12.34, as the quotient of two exact integers.
func (n *number) parseShortDecimal(value []byte) bool {
	text, negative := bytes.CutPrefix(value, []byte("-"))
	point := bytes.IndexByte(text, '.')
	if point < 1 || len(text)-1 > exactDigits {
		return false
	}
	digits, divisor := uint64(0), uint64(1)
	for i, c := range text {
		if i == point {
			continue
		}
		if c < '0' || c > '9' {
			return false
		}
		digits = digits*10 + uint64(c-'0')
		if i > point {
			divisor *= 10
		}
	}
	n.float.Quo(n.left.SetUint64(digits), n.right.SetUint64(divisor))
	if negative {
		n.float.Neg(&n.float)
	}
	return true
}

func (n *number) asFloat() *big.Float {
	if n.isInteger {
		n.float.SetPrec(longMantissaBits).SetInt64(n.integer)
	}
	return &n.float
}

func (n *number) compare(other *number) int {
	if n.isInteger && other.isInteger {
		return cmp.Compare(n.integer, other.integer)
	}
	return n.asFloat().Cmp(other.asFloat())
}

// add reports false if the sum is undefined, as that of opposite infinities is.
func (n *number) add(other *number) bool {
	total := n.integer + other.integer
	if overflows := total < n.integer != (other.integer < 0); n.isInteger && other.isInteger && !overflows {
		n.integer = total
		return true
	}
	a, b := n.left.Set(n.asFloat()), other.asFloat()
	if a.IsInf() && b.IsInf() && a.Sign() != b.Sign() {
		return false
	}
	n.isInteger = false
	if n.float.Add(a, b).MantExp(nil) > longMaxExponent {
		n.float.SetInf(n.float.Signbit())
	}
	return true
}

// truncated returns the number without its fraction, if it is within the range of an integer.
func (n *number) truncated() (integer int64, fits bool) {
	if n.isInteger {
		return n.integer, true
	}
	integer, _ = n.float.Int64()
	return integer, n.float.Cmp(minInteger) >= 0 && n.float.Cmp(maxInteger) <= 0
}

// text prints the number as C's %.17Lg does.
func (n *number) text() []byte {
	f := n.asFloat()
	if f.IsInf() {
		return resp.AppendFloat(nil, math.Inf(f.Sign()))
	}
	return f.Append(nil, 'g', printedDigits)
}
