package arrays

import (
	"bytes"
	"math"
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

// replyIndex writes an integer if it fits one, and otherwise a big number.
func replyIndex(w *resp.Writer, index uint64) {
	switch {
	case index <= math.MaxInt64:
		w.Int(int64(index))
	case w.RESP3:
		w.Raw([]byte("(" + strconv.FormatUint(index, 10) + "\r\n"))
	default:
		w.String(strconv.FormatUint(index, 10))
	}
}

func replyAt(w *resp.Writer, a *array.Array, index uint64) {
	if value, found := a.Get(index); found {
		w.Bulk(value)
	} else {
		w.Null()
	}
}

func replyPair(w *resp.Writer, index uint64, value []byte) {
	w.Array(2)
	replyIndex(w, index)
	w.Bulk(value)
}

// replySlots writes a value or a null for each index from start to end, in that direction.
func replySlots(w *resp.Writer, a *array.Array, start, end uint64) {
	var written uint64
	for index, value := range a.Walk(start, end) {
		replyNulls(w, distance(start, index)-written)
		w.Bulk(value)
		written = distance(start, index) + 1
		if w.Full() {
			return
		}
	}
	replyNulls(w, distance(start, end)+1-written)
}

func distance(a, b uint64) uint64 { return max(a, b) - min(a, b) }

const nullsAtOnce = 1024

var (
	resp2Nulls = bytes.Repeat([]byte("$-1\r\n"), nullsAtOnce)
	resp3Nulls = bytes.Repeat([]byte("_\r\n"), nullsAtOnce)
)

// replyNulls goes through Raw, which keeps to the limit of the reply. No stored data bounds these.
func replyNulls(w *resp.Writer, count uint64) {
	nulls := resp2Nulls
	if w.RESP3 {
		nulls = resp3Nulls
	}
	for count > 0 && !w.Full() {
		n := min(count, nullsAtOnce)
		w.Raw(nulls[:len(nulls)/nullsAtOnce*int(n)])
		count -= n
	}
}
