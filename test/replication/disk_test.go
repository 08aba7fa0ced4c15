package replication

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func (m *member) aofHas(text string) bool {
	paths, err := filepath.Glob(filepath.Join(m.server.Dir, "appendonlydir", "*.incr.aof"))
	require.NoError(m.t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(m.t, err)
		if strings.Contains(string(data), text) {
			return true
		}
	}
	return false
}

func TestReplicaGetsAWriteWhileThePrimarySyncsAnEarlierOne(t *testing.T) {
	t.Parallel()
	primary := darter(t, 2, "--appendonly", "yes", "--appendfsync", "always")
	replica := primary.addReplica(1)
	first, second := primary.server.Dial(t), primary.server.Dial(t)
	heal := primary.server.SlowDisk(time.Hour)

	first.Send("SET", "a", "earlier")
	harness.Eventually(t, "the first write is in the file, and so is being synced", func() bool { return primary.aofHas("earlier") })
	second.Send("SET", "b", "later")
	harness.Eventually(t, "the replica has the second", func() bool { return replica.Do("GET", "b").Text == "later" })
	require.False(t, primary.aofHas("later"), "the first sync has ended")
	harness.Eventually(t, "both replies are held", func() bool {
		return strings.Count(primary.Must("CLIENT", "LIST").Text, " omem=5 ") == 2
	})

	heal()
	require.Equal(t, "+OK", first.Receive().String())
	require.Equal(t, "+OK", second.Receive().String())
	require.True(t, primary.aofHas("later"))
}

func TestAFullQueueForTheDiskKeepsWritesFromRunning(t *testing.T) {
	t.Parallel()
	primary := darter(t, 2, "--appendonly", "yes", "--appendfsync", "always")
	first, second := primary.server.Dial(t), primary.server.Dial(t)
	heal := primary.server.SlowDisk(time.Hour)

	first.Send("SET", "large", strings.Repeat("v", 33<<20)+"end")
	harness.Eventually(t, "the large write is being synced", func() bool { return primary.aofHas("vend") })
	second.Send("SET", "small", 1)
	harness.Eventually(t, "the small write has been read", func() bool {
		return strings.Count(primary.Must("CLIENT", "LIST").Text, " cmd=set ") == 2
	})
	require.Contains(t, primary.Info("keyspace")["db0"], "keys=1,")

	heal()
	require.Equal(t, "+OK", first.Receive().String())
	require.Equal(t, "+OK", second.Receive().String())
}
