package table

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
)

func TestPresizeKeepsTheKeysAndGrowsNoFurtherThanInserts(t *testing.T) {
	const keys, early = 50_000, 2000
	fill := func(presize bool) (table *Table, bytesEarly int) {
		a := arena.New(nil)
		table = New(a, 1)
		for n := range keys {
			if n == early && presize {
				table.Presize(keys)
				bytesEarly = table.Bytes()
			}
			key := []byte(strconv.Itoa(n))
			ref := a.Alloc(record.SizeFor(0, len(key), 0, 0))
			table.record(ref).Init(0, 0, len(key), 0, 0)
			copy(table.record(ref).Key(), key)
			table.Reserve(table.seed.Hash(key))
			table.Insert(table.seed.Hash(key), ref, 0)
		}
		return table, bytesEarly
	}
	grown, _ := fill(false)
	presized, bytesEarly := fill(true)
	require.Equal(t, grown.Bytes(), bytesEarly)
	for n := range keys {
		key := []byte(strconv.Itoa(n))
		ref, _ := presized.Find(key, presized.seed.Hash(key))
		require.NotZero(t, ref)
	}
}
