package harness

import (
	"maps"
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
	steps, failing := slices.Concat(loadSteps, newFeatureSteps), map[int]string{}
	for kind := range largeValues {
		steps = append(steps, largeStep(1, kind))
	}
	for i := range steps {
		failing[i] = "it never ran"
	}
	for range 20 {
		for i, step := range steps {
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

func TestTheLoadHasEveryWriteThatIsNewerThanRedis72(t *testing.T) {
	t.Parallel()
	const flagsField = 2
	// CACHE.SET needs a lease, and TRIMSLOTS acts only in a replay.
	left := []string{"cache.set", "trimslots"}
	known := slices.Concat(left, Redis72.Start(t).Dial(t).Must("COMMAND", "LIST").Strings())
	text := strings.Join(slices.AppendSeq(slices.Concat(slices.Concat(loadSteps, newFeatureSteps)...), maps.Values(loadScripts)), " ")
	known = append(known, strings.Fields(strings.ToLower(strings.ReplaceAll(text, "'", " ")))...)

	var missing []string
	for _, command := range Darter(t, 1).Dial(t).Must("COMMAND").Elems {
		name, flags := command.Elems[0].Text, command.Elems[flagsField].Strings()
		if slices.Contains(flags, "write") && !slices.Contains(known, name) {
			missing = append(missing, name)
		}
	}
	require.Empty(t, missing, "writes without a step")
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
		{"XADD k 1 f a", "XCFGSET k IDMP-MAXSIZE 5"},
		{"XADD k * f a", "XCFGSET k IDMP-DURATION 5"},
		{"HSETEX k EX 1000 FIELDS 1 f a", "HEXPIRE k 2000 FIELDS 1 f"},
		{"SADD k a", "SEXPIRE k 1000 MEMBERS 1 a"},
		{"ARSET k 0 a", "ARSEEK k 5"},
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
