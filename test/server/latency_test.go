package server

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestTheLatencyMonitorKeepsSpikesWhileItIsOn(t *testing.T) {
	c := harness.Darter(t, 2, "--enable-debug-command", "local").Dial(t)
	c.Must("DEBUG", "SLEEP", 0.03)
	c.Expect("*0", "LATENCY", "LATEST")
	require.Contains(t, c.Must("LATENCY", "DOCTOR").Text, "is off")

	c.Must("CONFIG", "SET", "latency-monitor-threshold", 20, "slowlog-log-slower-than", -1)
	c.Must("DEBUG", "SLEEP", 0.03)
	latest := c.Must("LATENCY", "LATEST").Elems[0].Strings()
	require.Equal(t, "command", latest[0])
	worst, err := strconv.Atoi(latest[3])
	require.NoError(t, err)
	require.GreaterOrEqual(t, worst, 30)
	require.NotEmpty(t, c.Must("LATENCY", "HISTORY", "command").Elems)
	require.Regexp(t, `^command - high \d+ ms, low \d+ ms \(all time high \d+ ms\)\n.*#`, c.Must("LATENCY", "GRAPH", "command").Text)
	require.Contains(t, c.Must("LATENCY", "DOCTOR").Text, "SLOWLOG")

	c.Must("CONFIG", "SET", "latency-monitor-threshold", 0)
	c.Expect(":1", "LATENCY", "RESET", "command", "other")
	c.Expect("-ERR No samples available for event 'command'", "LATENCY", "GRAPH", "command")
}

func TestALatencyHistogramAddsUpToEveryCall(t *testing.T) {
	c := harness.Darter(t, 5).Dial(t)
	c.Pipeline(slices.Repeat([][]string{{"GET", "a"}, {"GET", "b"}, {"CONFIG", "GET", "port"}, {"PING"}}, 150)...)
	histograms := c.Must("LATENCY", "HISTOGRAM", "GET", "config", "get", "nonesuch", "set")
	require.Len(t, histograms.Elems, 4)
	for name, calls := range map[string]string{"get": "300", "config|get": "150"} {
		steps := histograms.Field(name).Field("histogram_usec").Strings()
		require.Equal(t, calls, histograms.Field(name).Field("calls").Text)
		require.Equal(t, calls, steps[len(steps)-1])
	}
}
