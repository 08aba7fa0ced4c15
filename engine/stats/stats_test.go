package stats_test

import (
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/stats"
	"github.com/darterdb/darter/resp"
)

func TestAPercentileIsAtMostAnEighthTooHigh(t *testing.T) {
	for took := time.Duration(0); took < 10*time.Minute; took += took/7 + 1 {
		var c stats.Command
		c.AddTime(took)
		require.GreaterOrEqual(t, c.Latency.Percentile(50), took)
		require.LessOrEqual(t, c.Latency.Percentile(50), took+took/8)
	}
}

func TestPercentilesSeparateTheTail(t *testing.T) {
	require.Zero(t, new(stats.Histogram).Percentile(99))
	var c stats.Command
	for range 99 {
		c.AddTime(time.Microsecond)
	}
	c.AddTime(math.MaxInt64)
	require.Less(t, c.Latency.Percentile(99), 2*time.Microsecond)
	require.Greater(t, c.Latency.Percentile(99.9), 10*time.Minute)
}

func TestTheTotalTimeIsScaledUpFromTheSample(t *testing.T) {
	c := stats.Command{Calls: 100}
	require.Zero(t, c.Total())
	c.AddTime(time.Millisecond)
	c.AddTime(3 * time.Millisecond)
	require.Equal(t, 200*time.Millisecond, c.Total())
}

func TestInventedErrorCodesAreBoundedButStillCounted(t *testing.T) {
	s := stats.NewShard(0)
	s.CountError(resp.Error(strings.Repeat("X", 1000) + " long"))
	require.Empty(t, s.ErrorCodes)
	s.CountError(resp.Error("WRONGTYPE first"))
	for i := range 1000 {
		s.CountError(resp.Errorf("CODE%d invented", i))
	}
	s.CountError(resp.Error("WRONGTYPE second"))
	require.Len(t, s.ErrorCodes, 128)
	require.EqualValues(t, 2, s.ErrorCodes["WRONGTYPE"])
	require.EqualValues(t, 1003, s.Errors)
}

func busyShard() *stats.Shard {
	s := stats.NewShard(2)
	s.Counters = stats.Counters{Hits: 1, Misses: 2, Expired: 3, Changes: 4}
	s.Commands[1] = stats.Command{Calls: 5, Rejected: 6, Failed: 7}
	s.Commands[1].AddTime(time.Second)
	s.CountError(resp.Error("ERR no"))
	return &s
}

func TestShardsAddUpAndAreLeftAsTheyWere(t *testing.T) {
	sum, one := stats.NewShard(2), busyShard()
	sum.Add(one)
	sum.Add(one)
	require.Equal(t, busyShard(), one)
	require.Equal(t, stats.Counters{Hits: 2, Misses: 4, Expired: 6, Changes: 8, Errors: 2}, sum.Counters)
	require.Equal(t, map[string]int64{"ERR": 2}, sum.ErrorCodes)
	require.EqualValues(t, 10, sum.Calls())
	require.False(t, sum.Commands[0].Used())

	want := stats.Command{Calls: 10, Rejected: 12, Failed: 14}
	want.AddTime(time.Second)
	want.AddTime(time.Second)
	require.Equal(t, want, sum.Commands[1])
}

func TestResetKeepsOnlyTheChangesThatSavesGoBy(t *testing.T) {
	s, want := busyShard(), stats.NewShard(2)
	s.Reset()
	want.Changes = 4
	require.Equal(t, want, *s)
}

func TestEveryCountOfTrafficIsAddedUpAndReset(t *testing.T) {
	var traffic stats.Traffic
	counts := reflect.ValueOf(&traffic).Elem()
	for i := range counts.NumField() {
		counts.Field(i).Addr().Interface().(*atomic.Int64).Store(int64(i + 1))
	}
	var sum stats.TrafficTotals
	sum.Add(&traffic)
	sum.Add(&traffic)
	traffic.Reset()
	sum.Add(&traffic)
	for i := range counts.NumField() {
		name := counts.Type().Field(i).Name
		require.EqualValues(t, 2*(i+1), reflect.ValueOf(sum).FieldByName(name).Int(), name)
	}
}
