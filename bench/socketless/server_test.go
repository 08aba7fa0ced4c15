package socketless

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/bench/load"
)

func start(t *testing.T, workload string, shards int) *Server {
	c := load.Default()
	c.Workload, c.Keys, c.Pipeline = workload, 1000, 16
	g, err := load.New(c)
	require.NoError(t, err)
	s, err := Start(g, shards, 10)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func TestEveryRequestIsAnswered(t *testing.T) {
	for _, shards := range []int{1, 2, 5} {
		s := start(t, "string", shards)
		keys, err := s.Fill(t.Context())
		require.NoError(t, err)
		require.EqualValues(t, 1000, keys)
		for range 2 {
			operations, err := s.Run(t.Context(), 100*time.Millisecond)
			require.NoError(t, err)
			require.Positive(t, operations)
		}
		for _, l := range s.loops {
			for _, c := range l.clients {
				require.Zero(t, c.owed)
				require.Zero(t, c.counter.Nulls, "the fill has left out a key")
			}
		}
	}
}

func TestAnErrorReplyFailsTheRun(t *testing.T) {
	_, err := start(t, "evalsha", 2).Run(t.Context(), time.Minute)
	require.ErrorContains(t, err, "NOSCRIPT")
}
