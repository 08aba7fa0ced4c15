package differential

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// extremes are counts, offsets and lengths that no memory could hold.
var extremes = []string{
	"9223372036854775807", "-9223372036854775807", "-9223372036854775808",
	"4611686018427387904", "-4611686018427387903", "1099511627776", "-1099511627776", "4294967296", "-4294967296",
}

// Redis is no reference here, since it tries some of these and runs out of memory.
func TestAnExtremeNumberInAnyPlaceTakesNoMemory(t *testing.T) {
	const drawsPerRow, allowedGrowthBytes = 4, 128 << 20
	t.Parallel()
	client := harness.Darter(t, 2).Dial(t)
	g := &generator{Rand: harness.Rand(t)}
	resident := func() int {
		bytes, err := strconv.Atoi(client.Info("memory")["used_memory_rss"])
		require.NoError(t, err)
		return bytes
	}
	limit := resident() + allowedGrowthBytes
	for _, g.family = range families {
		for _, r := range g.family.rows {
			r.intact = true
			for range drawsPerRow {
				args := g.arguments(r)
				for _, extreme := range withExtremes(args) {
					// Nothing blocks in a transaction.
					replies := client.Pipeline(append(g.fill(args), []string{"MULTI"}, extreme, []string{"EXEC"})...)
					reply := replies[len(replies)-1].String()
					require.NotRegexp(t, "internal error|OOM", reply, "%.60q", extreme)
					require.Less(t, len(reply), 1<<20, "%.60q", extreme)
				}
				require.Less(t, resident(), limit, "%.60q", args)
			}
		}
	}
}

// withExtremes returns a command once for each extreme in the place of each of its numbers.
func withExtremes(args []string) (commands [][]string) {
	for i, arg := range args {
		if _, err := strconv.ParseInt(strings.TrimPrefix(arg, "#"), 10, 64); err != nil {
			continue
		}
		for _, extreme := range extremes {
			command := slices.Clone(args)
			command[i] = extreme
			if arg[0] == '#' {
				command[i] = "#" + extreme
			}
			commands = append(commands, command)
		}
	}
	return commands
}

// fill returns commands that create those of the family's keys that args name, since
// most commands do not look at their numbers if the key is missing.
func (g *generator) fill(args []string) (commands [][]string) {
	for _, arg := range args {
		if strings.HasPrefix(arg, g.family.name+":") && g.family.create != "" {
			create := g.expand(g.family.create)
			create[1] = arg
			commands = append(commands, create)
		}
	}
	return commands
}
