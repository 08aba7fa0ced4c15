package replication

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// member is a server, with a connection to it.
type member struct {
	*harness.Client
	server *harness.Server
	t      *testing.T
}

func join(t *testing.T, server *harness.Server) *member { return &member{server.Dial(t), server, t} }

func darter(t *testing.T, shards int, flags ...string) *member {
	return join(t, harness.Darter(t, shards, flags...))
}

// addReplica starts a replica, and waits until it has caught up and counts.
func (m *member) addReplica(shards int, flags ...string) *member {
	before := m.online()
	replica := darter(m.t, shards, append(flags, "--replicaof", "127.0.0.1", strconv.Itoa(m.server.Port))...)
	m.awaitOnline(before + 1)
	replica.await(m)
	return replica
}

func (m *member) online() int {
	return strings.Count(m.Must("INFO", "replication").Text, "state=online")
}

func (m *member) awaitOnline(n int) {
	harness.Eventually(m.t, fmt.Sprint(n, " replicas are online"), func() bool { return m.online() == n })
}

func (m *member) follow(primary *member) {
	m.Expect("+OK", "REPLICAOF", "127.0.0.1", primary.server.Port)
	m.await(primary)
}

func (m *member) await(primary *member) { harness.AwaitReplica(m.t, primary.Client, m.Client) }

func (m *member) restart() {
	m.server.Restart()
	m.Client = m.server.Dial(m.t)
}

func (m *member) awaitInfo(field, want string) {
	harness.Eventually(m.t, field+" is "+want, func() bool { return m.Info()[field] == want })
}

// awaitBacklogUnder waits for the stream to be trimmed, which follows its writes by up to a tick.
func (m *member) awaitBacklogUnder(bytes int64) {
	m.Must("REPL.POSITION") // ends the round, so that the stream has every write
	harness.Eventually(m.t, "the backlog is trimmed", func() bool { return harness.Offset(m.Client, "repl_backlog_histlen") < bytes })
}

func (m *member) expectSyncs(full, partial int) {
	m.t.Helper()
	info := m.Info("stats")
	require.Equal(m.t, fmt.Sprint(full, partial), info["sync_full"]+" "+info["sync_partial_ok"], "full and partial resyncs")
}

func (m *member) expectError(prefix string, args ...any) {
	m.t.Helper()
	reply := m.Do(args...)
	require.True(m.t, reply.IsError() && strings.HasPrefix(reply.Text, prefix), "%v: %s", args, reply)
}

// fill writes keys of 100 KB that do not compress.
func (m *member) fill(prefix string, n int) {
	value, random := make([]byte, 100_000), harness.Rand(m.t)
	for i := range value {
		value[i] = byte(random.Uint32())
	}
	for i := range n {
		m.Expect("+OK", "SET", fmt.Sprint(prefix, i), value)
	}
}
