package arrays

import (
	"bytes"
	"iter"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const (
	errOperation  = resp.Error("ERR unknown operation")
	errMatchValue = resp.Error("ERR MATCH requires a value argument")
)

// elements yields indexes with their values.
type elements = iter.Seq2[uint64, []byte]

// operation replies with what some elements reduce to.
type operation func(w *resp.Writer, all elements) error

var operations = map[string]operation{
	"sum":  sum,
	"min":  extreme(-1),
	"max":  extreme(1),
	"and":  bitwise(-1, func(a, b int64) int64 { return a & b }),
	"or":   bitwise(0, func(a, b int64) int64 { return a | b }),
	"xor":  bitwise(0, func(a, b int64) int64 { return a ^ b }),
	"used": counting(func([]byte) bool { return true }),
}

func arop(c *command.Call) error {
	start, end, err := rangeArgs(c)
	if err != nil {
		return err
	}
	reduce, err := operationArgs(c)
	if err != nil {
		return err
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	return reduce(c.Reply, a.Walk(start, end))
}

func operationArgs(c *command.Call) (operation, error) {
	if c.Is(4, "match") {
		if len(c.Args) != 6 {
			return nil, errMatchValue
		}
		return counting(func(value []byte) bool { return bytes.Equal(value, c.Args[5]) }), nil
	}
	for name, reduce := range operations {
		if !c.Is(4, name) {
			continue
		}
		if len(c.Args) != 5 {
			return nil, command.ArityError(c.Command)
		}
		return reduce, nil
	}
	return nil, errOperation
}

func counting(counts func(value []byte) bool) operation {
	return func(w *resp.Writer, all elements) error {
		count := 0
		for _, value := range all {
			if counts(value) {
				count++
			}
		}
		return w.Count(count)
	}
}

// bitwise drops fractions, and passes over what is then no integer of 64 bits.
func bitwise(identity int64, combine func(a, b int64) int64) operation {
	return func(w *resp.Writer, all elements) error {
		result, found := identity, false
		var n number
		for _, value := range all {
			if !n.parse(value) {
				continue
			}
			if integer, fits := n.truncated(); fits {
				result = combine(result, integer)
				found = true
			}
		}
		if !found {
			return w.Null()
		}
		return w.Int(result)
	}
}

// extreme finds the least number if direction is -1, and the greatest if it is 1.
func extreme(direction int) operation {
	return func(w *resp.Writer, all elements) error {
		best, n, found := new(number), new(number), false
		for _, value := range all {
			if n.parse(value) && (!found || n.compare(best) == direction) {
				best, n = n, best
				found = true
			}
		}
		if !found {
			return w.Null()
		}
		return w.Bulk(best.text())
	}
}

func sum(w *resp.Writer, all elements) error {
	total, n, found := new(number), new(number), false
	for _, value := range all {
		switch {
		case !n.parse(value):
		case !found:
			total, n = n, total
			found = true
		case !total.add(n):
			return w.String("nan")
		}
	}
	if !found {
		return w.Null()
	}
	return w.Bulk(total.text())
}
