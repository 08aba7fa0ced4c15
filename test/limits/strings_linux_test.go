package limits

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAStringOfMostOfTheMemoryIsNeverCopied(t *testing.T) {
	t.Parallel()
	c := start(t, 5)
	c.Must("SETRANGE", "name0", 90*mb, "end")
	c.Must("APPEND", "name0", strings.Repeat("x", 100*kb))
	c.Must("SETBIT", "name0", 8*110*mb, 1)
	c.Expect(":1", "EXPIRE", "name0", 1000)
	names := numbered("name", 10)
	for i := range names[1:] {
		c.Must("RENAME", names[i], names[i+1])
	}
	c.Expect(":1", "PERSIST", "name9")
	c.Expect(":1", "MOVE", "name9", 1)
	c.Must("SELECT", 1)

	for _, command := range [][]string{{"SETBIT", "name9", "4000000000", "1"}, {"SETRANGE", "other", "100000000", "x"}} {
		require.Regexp(t, "^OOM", c.Do(command).Text)
	}
	require.EqualValues(t, 110*mb+1, c.Int("STRLEN", "name9"))
	require.Equal(t, "endx", c.Must("GETRANGE", "name9", 90*mb, 90*mb+3).Text)

	// The memory of a deleted string is there for the very next command.
	for _, reply := range c.Pipeline([]string{"DEL", "name9"}, []string{"SETRANGE", "name9", "100000000", "x"}) {
		require.False(t, reply.IsError(), reply.Text)
	}
}

func TestALargeStringIsRestoredAndLoadedInPlace(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--enable-debug-command", "yes")
	c.Must("SETRANGE", "key", 100*mb, "end")
	payload := c.Must("DUMP", "key").Text
	require.Regexp(t, "^OOM", c.Do("RESTORE", "other", 0, payload).Text)
	c.Must("DEL", "key")
	for range 2 {
		c.Must("RESTORE", "key", 1, payload, "ABSTTL") // This one has expired, and must not keep its memory.
	}
	c.Must("RESTORE", "key", 0, payload)
	c.Must("DEBUG", "RELOAD")
	require.Equal(t, "end", c.Must("GETRANGE", "key", 100*mb, -1).Text)
}
