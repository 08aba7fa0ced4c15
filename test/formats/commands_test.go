package formats

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/darterdb/darter/engine/compat"
	"github.com/darterdb/darter/test/harness"
)

// writesOf returns the names of a server's commands that change keys, in lower case.
func writesOf(c *harness.Client) (names []string) {
	for _, row := range c.Must("COMMAND").Elems {
		if slices.Contains(row.Elems[2].Strings(), "write") {
			names = append(names, strings.ToLower(row.Elems[0].Text))
		}
	}
	return names
}

func TestEveryWriteIsKnownToBeTakenOrNot(t *testing.T) {
	t.Parallel()
	replicas := map[harness.Peer]compat.Replica{harness.Redis72: compat.Classic, harness.Redis88: compat.Redis8, harness.Valkey91: compat.Valkey9}
	vectorSets := []string{"vadd", "vrem", "vsetattr"}
	loggedAsOthers := []string{"cache.get", "cache.set", "cl.throttle"}
	ours := writesOf(darter(t, "").Dial(t))
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		theirs := writesOf(peer.Start(t).Dial(t))
		assert.Subset(t, slices.Concat(ours, vectorSets), theirs, "darter replays every write of the peer")
		for _, name := range ours {
			if !slices.Contains(loggedAsOthers, name) {
				assert.Equal(t, slices.Contains(theirs, name), replicas[peer].Takes([][]byte{[]byte(name)}), name)
			}
		}
	})
}
