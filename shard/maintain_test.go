package shard

import (
	"bytes"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard/table"
)

func numbered(db, i int) place { return place{db, "key:" + strconv.Itoa(i)} }

func (f fixture) resident() int64 {
	m := f.Memory()
	return m.Used + m.Slack + m.Idle
}

func (f fixture) keys(db int) int {
	keys, _ := f.Len(db)
	return keys
}

func TestExpiryModeDecidesWhoSeesAnOverdueKey(t *testing.T) {
	for _, c := range []struct {
		mode          ExpiryMode
		access        Access
		visible, kept bool
	}{
		{Remove, Read, false, false},
		{Hide, Read, false, true},
		{Hide, Write, false, false},
		{Hide, Source, false, false},
		{Keep, Write, true, true},
	} {
		f, p := newFixture(t), numbered(0, 0)
		f.set(p, nil, startTime)
		require.True(t, f.open(p, Read).Exists(), "a key lives through its deadline")
		f.Expiry = c.mode
		f.SetTime(startTime + 1)
		require.Equal(t, c.mode == Remove, f.NeedsMaintenance())
		visited := false
		f.Each(0, func([]byte, Kind) { visited = true })
		require.Equal(t, c.visible, visited, "%+v", c)
		require.Equal(t, c.visible, f.open(p, c.access).Exists(), "%+v", c)
		kind, _ := f.Peek(0, []byte(p.key))
		require.Equal(t, c.kept, kind == String, "%+v", c)
		require.Equal(t, c.kept, len(f.expired) == 0, "%+v", c)
	}
}

func TestActiveExpiryRemovesEachDueKeyOnceAndNoOther(t *testing.T) {
	const keys = 30_000
	f := newFixture(t)
	for i := range keys {
		f.set(numbered(i%2*15, i), nil, [...]int64{0, startTime + 1000, startTime + 5000}[i%3])
	}
	require.False(t, f.NeedsMaintenance())
	require.InDelta(t, 3000, f.AverageTTL(0), 500)
	for round, now := range []int64{startTime + 1001, startTime + 5001} {
		f.SetTime(now)
		f.Maintain()
		require.Less(t, len(f.expired), round*keys/3+2000, "one slice does a bounded amount")
		f.settle(t)
		require.Equal(t, (round+1)*keys/3, len(f.expired))
		require.Equal(t, keys-len(f.expired), f.keys(0)+f.keys(15))
	}
	for i := range keys {
		require.Equal(t, min(i%3, 1), f.expired[numbered(i%2*15, i)])
	}
}

func TestActiveExpiryFindsAFewDueKeysAmongMany(t *testing.T) {
	f := newFixture(t)
	for i := range 100_000 {
		f.set(numbered(0, i), nil, startTime+1+int64(min(i%1000, 1))*1e9)
	}
	for tick := range int64(20) {
		f.SetTime(startTime + 100*tick)
		f.settle(t)
	}
	require.Equal(t, 100, len(f.expired))
}

func TestWalksSkipOverdueKeys(t *testing.T) {
	f := newFixture(t)
	for i := range 5000 {
		f.set(numbered(0, i), nil, int64(i%2)*startTime)
	}
	f.SetTime(startTime + 1)
	visits := 0
	visit := func(key []byte, kind Kind) {
		visits++
		require.True(t, kind == String && key[len(key)-1]%2 == 0, "%s", key)
	}
	for range 100 {
		if key, ok := f.Random(0); ok {
			visit(key, String)
		}
	}
	visits = 0
	for at := table.Position(0); at < table.End; {
		at, _ = f.Scan(0, at, 10, visit)
	}
	require.Equal(t, 2500, visits)
	require.Equal(t, 2500, f.keys(0))
}

func TestFlushEmptiesAtOnceAndFreesInSlices(t *testing.T) {
	f, other := newFixture(t), numbered(1, 0)
	f.set(other, []byte("stays"), 0)
	before := f.Memory().Used
	for i := range 20_000 {
		f.set(numbered(0, i), pattern(400, 0), startTime)
	}
	cell := f.open(place{key: "object"}, Write)
	cell.Reset(List)
	cell.SetObject(&blob{make([]byte, HeavyBytes)})
	cell.Commit()

	f.Flush(0)
	require.Zero(t, f.keys(0))
	require.True(t, f.NeedsMaintenance())
	f.SetTime(startTime + 1)
	f.settle(t)
	require.Equal(t, before, f.Memory().Used)
	require.Less(t, f.resident(), int64(2*minWasteBytes))
	require.Zero(t, f.Memory().Objects)
	require.Zero(t, f.Heavy.total.Load())
	require.Empty(t, f.expired)
	require.Equal(t, "stays", string(f.open(other, Read).Bytes()))

	f.Flush(1)
	require.Zero(t, f.Memory())
}

func TestCompactionGivesMemoryBackAndKeepsEveryKey(t *testing.T) {
	const keys, later = 150_000, startTime + 1000
	f := newFixture(t)
	value := func(i int) []byte { return pattern(100+i%7*60, byte(i)) }
	for i := range keys {
		f.set(numbered(i%3, i), value(i), int64(i%4)*later)
	}
	full := f.resident()
	for i := range keys {
		if i%5 != 0 {
			f.delete(numbered(i%3, i))
		}
	}
	require.Greater(t, f.resident(), full*9/10)
	f.settle(t)
	require.Less(t, f.resident(), full*3/10)
	for i := 0; i < keys; i += 5 {
		cell := f.open(numbered(i%3, i), Read)
		require.True(t, bytes.Equal(value(i), cell.Bytes()) && cell.Deadline() == int64(i%4)*later, "key %d", i)
	}
}

func TestASettledShardKeepsAlmostNoWaste(t *testing.T) {
	const keys = 30_000
	f := newFixture(t)
	for i := range keys {
		f.set(numbered(0, i), pattern(1000, 0), 0)
	}
	for i := 0; i < keys; i += 40 {
		f.delete(numbered(0, i))
	}
	require.False(t, f.NeedsMaintenance(), "new keys may yet fill the gaps")
	f.SetTime(startTime + settleMillis)
	f.settle(t)
	used := f.Memory().Used
	require.Less(t, f.resident()+f.arena.Tail(), used+used/50)
}
