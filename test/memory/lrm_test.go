package memory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestUnderLRMOnlyAChangeResetsTheIdleTime(t *testing.T) {
	t.Parallel()
	check := func(t *testing.T, c *harness.Client) {
		c.Must("SET", "seed", "1")
		payload := c.Must("DUMP", "seed").Text
		for _, step := range []struct {
			command []any
			changes bool
		}{
			{[]any{"GET", "k"}, false},
			{[]any{"TOUCH", "k"}, false},
			{[]any{"SETNX", "k", 2}, false},
			{[]any{"PERSIST", "k"}, false},
			{[]any{"SET", "k", 2}, true},
			{[]any{"INCR", "k"}, true},
			{[]any{"APPEND", "k", "something that is too long for the old record"}, true},
			{[]any{"EXPIRE", "k", 1000}, true},
			{[]any{"RENAME", "other", "k"}, true},
		} {
			c.Must("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
			c.Must("RESTORE", "k", 0, payload, "REPLACE", "IDLETIME", 500)
			c.Must("RESTORE", "other", 0, payload, "REPLACE", "IDLETIME", 500)
			c.Must("CONFIG", "SET", "maxmemory-policy", "allkeys-lrm")
			c.Must(step.command...)
			require.Equal(t, step.changes, c.Int("OBJECT", "IDLETIME", "k") < 400, "%v", step.command)
		}
		c.Must("CONFIG", "SET", "maxmemory-policy", "volatile-lrm")
		require.True(t, c.Do("OBJECT", "FREQ", "k").IsError())
	}
	t.Run("darter", func(t *testing.T) { check(t, harness.Darter(t, 2).Dial(t)) })
	t.Run("redis", func(t *testing.T) { check(t, harness.Redis88.Start(t).Dial(t)) })
}
