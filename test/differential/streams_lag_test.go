package differential

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// lagSequence adds, reads, trims and deletes in one stream, and asks for the lag after each step.
func lagSequence(r *rand.Rand) (commands [][]string) {
	add := func(format string, args ...any) {
		commands = append(commands, strings.Fields(fmt.Sprintf(format, args...)), []string{"XINFO", "GROUPS", "s"})
	}
	add("DEL s")
	add("XGROUP CREATE s g 0 MKSTREAM")
	newest := 0
	for range 14 {
		switch some := r.IntN(newest + 2); r.IntN(12) {
		case 0, 1, 2:
			add("XREADGROUP GROUP g c COUNT %d STREAMS s >", 1+r.IntN(3))
		case 3:
			add("XDEL s %d-1", some)
		case 4:
			add("XTRIM s MAXLEN %d", r.IntN(4))
		case 5:
			add("XTRIM s MINID %d", some)
		case 6:
			add("XGROUP SETID s g %d-1 ENTRIESREAD %d", some, []int{-1, some}[r.IntN(2)])
		default:
			newest++
			add("XADD s %d-1 f v", newest)
		}
	}
	return commands
}

func TestLagMatchesRedisAfterTrimsAndDeletions(t *testing.T) {
	t.Parallel()
	r := harness.Rand(t)
	redis, darter := harness.Redis88.Start(t).Dial(t), harness.Darter(t, 1).Dial(t)
	for range 1500 {
		commands := lagSequence(r)
		want, got := redis.Pipeline(commands...), darter.Pipeline(commands...)
		for i := range commands {
			require.True(t, exact(want[i], got[i]), "%q\nRedis  %s\ndarter %s", commands[:i+1], want[i], got[i])
		}
	}
}
