package stream

import "github.com/darterdb/darter/shard/packed"

// The weight of something is its size in a listpack of Redis, where an element
// is its encoding followed by the length of that.

const listpackOverhead = 7

// headerWeight covers an empty node: the number of names, the names and a zero.
func headerWeight(fields [][]byte) int {
	weight := listpackOverhead + integerWeight(int64(len(fields)/2)) + integerWeight(0)
	for i := 0; i < len(fields); i += 2 {
		weight += stringWeight(fields[i])
	}
	return weight
}

// entryWeight covers flags, the ID as two differences, the fields, and the count
// of those elements.
func entryWeight(base, id ID, fields [][]byte, sharesNames bool) int {
	weight := integerWeight(0) + integerWeight(int64(id.Ms-base.Ms)) + integerWeight(int64(id.Seq-base.Seq))
	pairs := int64(len(fields) / 2)
	for i := 0; i < len(fields); i += 2 {
		weight += stringWeight(fields[i+1])
		if !sharesNames {
			weight += stringWeight(fields[i])
		}
	}
	if sharesNames {
		return weight + integerWeight(pairs+3)
	}
	return weight + integerWeight(pairs) + integerWeight(2*pairs+4)
}

func integerWeight(v int64) int {
	if uint64(v) < 1<<7 {
		return 2
	}
	switch magnitude := v ^ v>>63; {
	case magnitude < 1<<12:
		return 3
	case magnitude < 1<<15:
		return 4
	case magnitude < 1<<23:
		return 5
	case magnitude < 1<<31:
		return 6
	}
	return 10
}

func stringWeight(s []byte) int {
	if v, ok := packed.Integer(s); ok {
		return integerWeight(v)
	}
	size := len(s) + 5
	if len(s) < 1<<6 {
		size = len(s) + 1
	} else if len(s) < 1<<12 {
		size = len(s) + 2
	}
	return size + varintSize(uint64(size))
}
