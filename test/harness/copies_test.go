package harness

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A Load judges no reply, so a mistake in its table would go unseen.
func TestEveryStepOfTheLoadCanSucceed(t *testing.T) {
	t.Parallel()
	client, random := Darter(t, 2).Dial(t), rand.New(rand.NewPCG(1, 1))
	failing := map[int]string{}
	for i := range loadSteps {
		failing[i] = "it never ran"
	}
	for range 20 {
		for i, step := range loadSteps {
			replies := client.Pipeline(expandStep(step, LoadPrefix, random)...)
			if at := slices.IndexFunc(replies, Reply.IsError); at < 0 {
				delete(failing, i)
			} else if failing[i] != "" {
				failing[i] = step[at] + ": " + replies[at].Text
			}
		}
	}
	require.Empty(t, failing)
}

func pair(t *testing.T) (primary, replica *Server) {
	primary = Darter(t, 2, "--save", "")
	replica = Darter(t, 1, "--save", "", "--replica-read-only", "no", "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	return primary, replica
}

func TestComparisonSeesEachKindOfDifference(t *testing.T) {
	t.Parallel()
	primary, replica := pair(t)
	writer, planter := primary.Dial(t), replica.Dial(t)
	for _, c := range [][2]string{
		{"SET k a", "SET k b"},
		{"SET k a", "DEL k"},
		{"SET k a", "SET other a"},
		{"SET k a", "MOVE k 5"},
		{"SET k a EX 1000", "EXPIRE k 2000"},
		{"RPUSH k a b", "LMOVE k k LEFT RIGHT"},
		{"SADD k a", "SADD k b"},
		{"HSET k f a", "HSET k f b"},
		{"ZADD k 1 a", "ZADD k 1.0000000001 a"},
		{"XADD k 1 f a", "XGROUP CREATE k readers 0"},
	} {
		writer.Must("FLUSHALL")
		writer.Must(strings.Fields(c[0]))
		CompareCopies(t, primary, replica)
		planter.Must(strings.Fields(c[1]))
		var err error
		Eventually(t, "the replica is read", func() bool {
			err = compareOnce(t, []*Server{primary, replica})
			return err == nil || !strings.Contains(err.Error(), "caught up")
		})
		require.ErrorIs(t, err, errDiffers, c[1])
	}
}

func TestEndOfATestFailsOnAPlantedDifference(t *testing.T) {
	t.Parallel()
	t.Run("in a replica", func(t *testing.T) {
		t.Parallel()
		primary, replica := pair(t)
		AwaitReplica(t, primary.Dial(t), replica.Dial(t))
		replica.Ask("SET", "planted", 1)
		require.Regexp(t, `(?s)^the replica .*planted`, loadAndCompare(t, []*Server{primary, replica}))
	})
	t.Run("in an AOF", func(t *testing.T) {
		t.Parallel()
		s := Darter(t, 2, "--appendonly", "yes")
		s.Ask("EVAL", "redis.set_repl(redis.REPL_NONE) redis.call('SET', 'planted', 1)", 0)
		require.Regexp(t, `(?s)^the AOF .*planted`, loadAndCompare(t, []*Server{s}))
	})
}
