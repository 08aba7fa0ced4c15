package formats

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/test/harness"
)

var darter = darterWith("redis")

func released(t *testing.T, dir string, flags ...string) *harness.Server {
	t.Helper()
	return startAt(t, harness.ReleasedBinary(t), dir, append([]string{"--shards", "1"}, flags...)...)
}

func awaitLog(t *testing.T, s *harness.Server, text string) {
	t.Helper()
	harness.Eventually(t, "the server log has "+text, func() bool { return strings.Contains(s.Log(), text) })
}

func TestAReplicaThatCannotTakeTheDataIsToldAndCostsNoSnapshots(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		replica       starter
		sample, lacks string
	}{
		"redis-7.2":    {starterOf(harness.Redis72), "fields that expire", "hash fields that expire"},
		"darter-0.1.0": {released, "XNACK", "stream entries released by XNACK"},
		"valkey-9.1":   {starterOf(harness.Valkey91), "arrays", "arrays"},
		"redis-8.8":    {starterOf(harness.Redis88), "members that expire", "members that expire"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primary, replica := darter(t, ""), test.replica(t, "")
			c := primary.Dial(t)
			c.Must("SET", "before", 1)
			follow(t, primary, replica)
			run(c, sampleNamed(test.sample).writes)
			c.Must("SET", "after", 1)

			awaitLog(t, replica, "the data has "+test.lacks)
			harness.Eventually(t, "it has asked again", func() bool {
				stats := c.Info("commandstats")["cmdstat_psync"]
				return !slices.Contains([]string{"calls=1", "calls=2"}, strings.Split(stats, ",")[0])
			})
			replica.Dial(t).Expect(":1", "EXISTS", "before", "after")
			require.Equal(t, "1", c.Info("stats")["sync_full"])
			require.Equal(t, 1, strings.Count(primary.Log(), "turned a replica away"))

			c.Must("FLUSHALL")
			c.Must("SET", "later", 1)
			harness.AwaitReplica(t, c, replica.Dial(t))
			harness.RequireSameContents(t, primary, replica)
		})
	}
}

func TestAReplicaThatKeepsFailingToLoadHasToWait(t *testing.T) {
	t.Parallel()
	primary, replica := darter(t, "", "--repl-rdb-version", "14"), starterOf(harness.Redis72)(t, "")
	c := primary.Dial(t)
	run(c, sampleNamed("fields that expire").writes)
	replica.Dial(t).Must("REPLICAOF", "127.0.0.1", primary.Port)
	awaitLog(t, replica, "it did not load a snapshot of RDB version 12")
	// The replica may ask again before the primary has seen its last link close.
	require.Contains(t, []string{"2", "3", "4"}, c.Info("stats")["sync_full"])
}

func TestAReplicaGetsItsOwnDialectWhateverTheSetting(t *testing.T) {
	t.Parallel()
	written := []sample{sampleNamed("fields that expire")}
	for peer, dialect := range map[harness.Peer]string{harness.Redis88: "valkey", harness.Valkey91: "redis"} {
		primary, replica := darterWith(dialect)(t, ""), starterOf(peer)(t, "")
		c := primary.Dial(t)
		writeSamples(c, written)
		follow(t, primary, replica)
		// This payload is of the other dialect, so only a snapshot can bring it.
		c.Must("RESTORE", "restored", 0, c.Must("DUMP", "f:a").Text)
		harness.AwaitReplica(t, c, replica.Dial(t))
		requireSamples(t, written, primary, replica)
	}
}

func TestANewPayloadOfAClassicValueReachesAnOldReplica(t *testing.T) {
	t.Parallel()
	source := starterOf(harness.Redis88)(t, "")
	primary, replica := darter(t, ""), starterOf(harness.Redis72)(t, "")
	follow(t, primary, replica)
	writeSamples(source.Dial(t), samplesOf(harness.Redis72))
	c := primary.Dial(t)
	dumpAll(source.Dial(t), c)
	harness.AwaitReplica(t, c, replica.Dial(t))
	harness.RequireSameContents(t, source, replica)
	require.Equal(t, "1", c.Info("stats")["sync_full"])
}

func TestAVectorSetIsNamedOnceAndTheReplicaBacksOff(t *testing.T) {
	t.Parallel()
	primary, replica := starterOf(harness.Redis88)(t, ""), darter(t, "")
	c, r := primary.Dial(t), replica.Dial(t)
	follow(t, primary, replica)
	c.Must("VADD", "points", "VALUES", 2, 1, 1, "one")
	harness.Eventually(t, "the replica waits", func() bool { return r.Info("replication")["master_sync_retry_seconds"] != "" })
	const cause = `darter cannot hold a vector set`
	require.Contains(t, r.Info("replication")["master_sync_error"], `key "points": `+cause)
	require.Equal(t, 1, strings.Count(replica.Log(), cause))
	require.Equal(t, "2", c.Info("stats")["sync_full"])

	require.Contains(t, darter(t, "").Ask("RESTORE", "k", 0, c.Must("DUMP", "points").Text).Text, cause)
	harness.Eventually(t, "Redis has saved", func() bool { return c.Do("SAVE").Text == "OK" })
	refused := harness.StartOrBeRefused(t, harness.Launch{Path: harness.Binary(t), Dir: copyOf(t, primary, "dump.rdb")})
	refused.Wait()
	require.Regexp(t, `points.*`+cause, refused.Log())
	require.NotContains(t, refused.Log(), "backup")

	c.Must("DEL", "points")
	r.Must("REPLICAOF", "NO", "ONE")
	follow(t, primary, replica)
}

func folderWithAOF(t *testing.T, commands string) string {
	t.Helper()
	var aof []byte
	for command := range strings.SplitSeq(commands, ";") {
		var args []any
		for word := range strings.FieldsSeq(command) {
			args = append(args, word)
		}
		aof = append(aof, harness.Encode(args...)...)
	}
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), aof, 0o600))
	return dir
}

func TestALoggedCommandThatIsNotUnderstoodStopsTheStart(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"BITOP LATER victim a", "XADD victim LATER 1-1 a b", "ZADD victim LATER x 1 a", "RESTORE victim 0 later", "LATER victim"} {
		// The first failure is one to go on from, and must not hide the second.
		dir := folderWithAOF(t, "SET a x; LPUSH a 1; "+command)
		s := harness.StartOrBeRefused(t, harness.Launch{Path: harness.Binary(t), Dir: dir, Flags: []string{"--shards", "1", "--appendonly", "yes"}})
		require.NotZero(t, s.Wait(), command)
		require.Contains(t, s.Log(), "victim")
	}
	s := darter(t, folderWithAOF(t, "SET a x; LPUSH a 1; INCR a; RENAME none b; SET last 1"), "--appendonly", "yes")
	s.Dial(t).Expect(":2", "DBSIZE")
}

func TestTheAOFOfAClusterNodeThatMovedSlotsLoads(t *testing.T) {
	t.Parallel()
	// The slots of a, b and c are 15495, 3300 and 7365.
	s := darter(t, folderWithAOF(t, "CLUSTER SYNCSLOTS ESTABLISH SOURCE x NAME y SLOTSRANGE 0 5000; MSET a 1 b 1 {b}2 1 c 1; "+
		"CLUSTER SYNCSLOTS FINISH STATE SUCCESS NAME y; TRIMSLOTS RANGES 2 0 10 3000 4000; SELECT 2; SET a 1; CLUSTER FLUSHSLOT 15495; SET d 1"), "--appendonly", "yes")
	c := s.Dial(t)
	require.Equal(t, []string{"c"}, c.Must("KEYS", "*").Strings())
	c.Must("SELECT", 2)
	require.Equal(t, []string{"d"}, c.Must("KEYS", "*").Strings())
	c.Expect("-ERR This instance has cluster support disabled", "TRIMSLOTS", "RANGES", 1, 0, 16383)
}

func TestTheFunctionsOfRedis7sReleaseCandidatesLoad(t *testing.T) {
	t.Parallel()
	code := func(name string) string { return "redis.register_function('" + name + "', function() return 1 end)" }
	text := func(s string) string { return string(rune(len(s))) + s }
	library := func(name string) string {
		return "\xf6" + text(name) + text("LUA") + "\x01" + text("a description") + text(code(name))
	}
	payload := []byte(library("b") + "\x0a\x00")
	payload = binary.LittleEndian.AppendUint64(payload, crc.Update(0, payload))
	aof := slices.Concat([]byte("REDIS0010"+library("a")+"\xff"), make([]byte, 8),
		harness.Encode("FUNCTION", "RESTORE", string(payload)),
		harness.Encode("FUNCTION", "LOAD", "Lua", "c", "DESCRIPTION", "text", code("c")))
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), aof, 0o600))
	c := darter(t, dir, "--appendonly", "yes").Dial(t)
	require.Equal(t, []string{":1", ":1", ":1"}, run(c, "FCALL a 0; FCALL b 0; FCALL c 0"))
	c.Expect("-ERR Pre-GA function format not supported", "FUNCTION", "RESTORE", string(payload))
}

func TestRepairLeavesAFileThatItDoesNotRecognise(t *testing.T) {
	t.Parallel()
	for _, contents := range []string{"VALKEY081\xfa\x01a\x01b", "REDIS0099\xff", "\x28\xb5\x2f\xfd compressed", "# a comment\r\nport 6379\n", "#!", "* a list\n"} {
		path := filepath.Join(t.TempDir(), "backup")
		require.NoError(t, os.WriteFile(path, []byte(contents), 0o600))
		out, err := exec.Command(harness.Binary(t), "check", "--repair", path).CombinedOutput()
		require.Error(t, err, "%s", out)
		left, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, contents, string(left))
	}
}
