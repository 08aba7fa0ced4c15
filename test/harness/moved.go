package harness

import (
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// CompareMoved fails unless two sets of primaries hold the same keys and libraries, however each
// spreads them. It waits for that, since a key's time may be up between two readings.
func CompareMoved(t testing.TB, from, to []*Server) {
	t.Helper()
	union := func(servers []*Server) contents {
		all := contents{}
		for _, s := range servers {
			own, err := readContents(s)
			require.NoError(t, err)
			maps.Copy(all, own)
		}
		maps.DeleteFunc(all, func(name, _ string) bool { return strings.HasPrefix(name, "the count of ") })
		return all
	}
	var differences string
	same := Poll(func() bool {
		differences = union(from).differences(union(to))
		return differences == ""
	})
	require.True(t, same, "the contents differ %s", differences)
}
