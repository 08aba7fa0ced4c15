package server

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestSlowCommandsAreWarnedOfInJSONAtALimitedRate(t *testing.T) {
	start := time.Now()
	s := harness.Darter(t, 2, "--log-format", "json", "--slowlog-log-slower-than", "1000", "--enable-debug-command", "local")
	c := s.Dial(t)
	harness.Eventually(t, "a second warning", func() bool {
		c.Must("DEBUG", "SLEEP", 0.002)
		return strings.Count(s.Log(), `"command":"debug|sleep"`) >= 2
	})
	s.Stop()
	var warnings, skipped int
	for line := range strings.Lines(s.Log()) {
		var record struct {
			Time                  time.Time
			Level, Msg, Client    string
			Microseconds, Skipped int
		}
		require.NoError(t, json.Unmarshal([]byte(line), &record), line)
		if record.Msg == "slow command" {
			warnings, skipped = warnings+1, skipped+record.Skipped
			require.Equal(t, "WARN", record.Level)
			require.GreaterOrEqual(t, record.Microseconds, 1000)
			require.NotEmpty(t, record.Client)
		}
	}
	require.LessOrEqual(t, warnings, 1+int(time.Since(start)/time.Second))
	require.Positive(t, skipped)
	require.Contains(t, s.Log(), `"signal":"terminated"`)
}
