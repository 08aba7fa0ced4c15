package arrays

import (
	"bytes"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

const (
	errIndex = resp.Error("ERR invalid array index")
	errLimit = resp.Error("ERR LIMIT must be positive")
)

// parseUnsigned takes all that Redis takes, since a primary passes an index on as it was written.
// Beyond plain integers that is what C's strtoull reads: blanks, a sign and leading zeros, up to a NUL.
func parseUnsigned(text []byte) (uint64, bool) {
	if n, ok := resp.ParseInt(text); ok {
		return uint64(n), n >= 0
	}
	text, _, _ = bytes.Cut(text, []byte{0})
	if n, ok := resp.ParseInt(text); ok && n < 0 {
		return 0, false
	}
	text = bytes.TrimLeft(text, " \t\n\v\f\r")
	digits, negative := bytes.CutPrefix(text, []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(text, []byte("+"))
	}
	// The error of ParseUint would copy a long argument.
	if len(bytes.TrimLeft(digits, "0")) > len("18446744073709551615") {
		return 0, false
	}
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if negative {
		n = -n
	}
	return n, err == nil
}

func indexArg(c *command.Call, i int) (uint64, error) {
	index, ok := parseUnsigned(c.Args[i])
	if !ok || index > array.MaxIndex {
		return 0, errIndex
	}
	return index, nil
}

// checkIndexes checks the arguments after the key, at a stride, so that a bad one changes nothing.
func checkIndexes(c *command.Call, stride int) error {
	for i := 2; i < len(c.Args); i += stride {
		if _, err := indexArg(c, i); err != nil {
			return err
		}
	}
	return nil
}

// checkedIndex reads an argument that has passed checkIndexes.
func checkedIndex(c *command.Call, i int) uint64 {
	index, _ := parseUnsigned(c.Args[i])
	return index
}

// rangeArgs reads the two indexes after the key. The first may be the higher.
func rangeArgs(c *command.Call) (start, end uint64, err error) {
	start, err = indexArg(c, 2)
	if err == nil {
		end, err = indexArg(c, 3)
	}
	return start, end, err
}

func limitArg(c *command.Call, i int) (int64, error) {
	limit, err := c.Int(i)
	if err == nil && limit <= 0 {
		err = errLimit
	}
	return limit, err
}
