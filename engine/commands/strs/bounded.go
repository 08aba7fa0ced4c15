package strs

import (
	"math"
	"math/big"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const errCrossedBounds = resp.Error("ERR LBOUND can't be greater than UBOUND")

type intCounter struct{ delta, low, high int64 }

// intArgument reads argument i, or returns usual if i is 0.
func intArgument(c *command.Call, i int, name string, usual int64) (int64, error) {
	if i == 0 {
		return usual, nil
	}
	n, ok := resp.ParseInt(c.Args[i])
	if !ok {
		return 0, resp.Errorf("ERR %s is not an integer or out of range", name)
	}
	return n, nil
}

func newIntCounter(c *command.Call, inc increment) (_ counter, err error) {
	var n intCounter
	n.delta, err = intArgument(c, inc.byInt, "Increment", 1)
	if err == nil {
		n.low, err = intArgument(c, inc.lowerBound, "LBOUND", math.MinInt64)
	}
	if err == nil {
		n.high, err = intArgument(c, inc.upperBound, "UBOUND", math.MaxInt64)
	}
	if err == nil && n.low > n.high {
		err = errCrossedBounds
	}
	return n, err
}

func (n intCounter) add(reply *resp.Writer, cell *shard.Cell, saturates bool) (value []byte, err error) {
	old, ok := resp.ParseInt(cell.Bytes())
	if cell.Exists() && !ok {
		return nil, command.ErrNotInteger
	}
	sum := old + n.delta
	overflows := (sum < old) != (n.delta < 0)
	result := min(max(sum, n.low), n.high)
	if overflows && n.delta > 0 {
		result = n.high
	} else if overflows {
		result = n.low
	}
	if (overflows || result != sum) && !saturates {
		result = old
	} else {
		value = strconv.AppendInt(nil, result, 10)
	}
	applied := result - old
	if (applied < 0) != (result < old) {
		return nil, resp.Error("ERR applied increment would overflow")
	}
	reply.Array(2)
	reply.Int(result)
	reply.Int(applied)
	return value, nil
}

type floatCounter struct{ delta, low, high *big.Float }

var (
	highestFloat = resp.MaxLongDouble()
	lowestFloat  = new(big.Float).Neg(highestFloat)
)

// floatArgument reads argument i, or returns usual if i is 0.
func floatArgument(c *command.Call, i int, name string, usual *big.Float) (*big.Float, error) {
	if i == 0 {
		return usual, nil
	}
	f, ok := resp.ParseLongDouble(c.Args[i])
	if !ok {
		return nil, resp.Errorf("ERR %s is not a valid float", name)
	}
	return f, nil
}

func floatIncrement(c *command.Call, i int) (*big.Float, error) {
	delta, err := floatArgument(c, i, "Increment", nil)
	if err == nil && delta.IsInf() {
		err = resp.Error("ERR BYFLOAT increment cannot be Infinity")
	}
	return delta, err
}

func newFloatCounter(c *command.Call, inc increment) (_ counter, err error) {
	var n floatCounter
	n.delta, err = floatIncrement(c, inc.byFloat)
	if err == nil {
		n.low, err = floatArgument(c, inc.lowerBound, "LBOUND", lowestFloat)
	}
	if err == nil {
		n.high, err = floatArgument(c, inc.upperBound, "UBOUND", highestFloat)
	}
	if err == nil && n.low.Cmp(n.high) > 0 {
		err = errCrossedBounds
	}
	return n, err
}

func (n floatCounter) add(reply *resp.Writer, cell *shard.Cell, saturates bool) (value []byte, err error) {
	old, ok := new(big.Float), true
	if cell.Exists() {
		old, ok = resp.ParseLongDouble(cell.Bytes())
	}
	if !ok {
		return nil, command.ErrNotFloat
	}
	if old.IsInf() {
		return nil, resp.Error("ERR value cannot be Infinity")
	}
	sum := resp.LongDoubleSum(old, n.delta)
	result := sum
	if sum.Cmp(n.high) > 0 {
		result = n.high
	} else if sum.Cmp(n.low) < 0 {
		result = n.low
	}
	refused := (sum.IsInf() || result != sum) && !saturates
	if refused {
		result = old
	}
	applied := resp.LongDoubleSum(result, new(big.Float).Neg(old))
	if applied.IsInf() {
		return nil, resp.Error("ERR applied increment would be Infinity")
	}
	value = resp.FormatLongDouble(result)
	reply.Array(2)
	reply.DoubleText(value)
	reply.DoubleText(resp.FormatLongDouble(applied))
	if refused {
		return nil, nil
	}
	return value, nil
}
