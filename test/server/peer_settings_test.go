package server

import (
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// hiddenSettings are those that CONFIG GET * leaves out.
var hiddenSettings = map[harness.Peer]string{
	harness.Redis88: `aof-disable-auto-gc cluster-ping-interval cluster-slot-migration-max-archived-tasks
		cluster-slot-migration-sync-buffer-drain-timeout key-load-delay lazyexpire-nested-arbitrary-keys
		loading-process-events-interval-bytes lua-enable-deprecated-api prefetch-batch-max-size rdb-key-save-delay
		repl-rdb-channel use-exit-on-panic watchdog-period`,
	harness.Valkey91: `aof-disable-auto-gc cluster-message-gossip-perc cluster-ping-interval debug-context enable-debug-assert
		io-threads-always-active key-load-delay loading-process-events-interval-bytes lua-enable-deprecated-api
		lua-enable-insecure-api min-io-threads-avoid-copy-reply min-string-size-avoid-copy-reply
		min-string-size-avoid-copy-reply-threaded rdb-key-save-delay use-exit-on-panic watchdog-period`,
}

// retiredSettings are taken from a file by a peer, and shown by neither.
const retiredSettings = "list-max-ziplist-entries 512\nlist-max-ziplist-value 64\nlua-replicate-commands yes\nio-threads-do-reads no\n"

// setByTheHarness differ between any two servers of a test.
var setByTheHarness = []string{"port", "dir", "save", "bind"}

// otherDefaults explains each setting whose default is not a peer's.
var otherDefaults = map[string]string{
	"cluster-node-timeout":                  "failover is meant to take about two seconds",
	"repl-backlog-size":                     "a smaller backlog holds only milliseconds of darter's writes",
	"log-format":                            "darter's name for the usual format is text",
	"loading-process-events-interval-bytes": "it is ignored, and the peers disagree",
}

// redisDefaults are the settings on which the peers disagree, and darter follows Redis.
var redisDefaults = []string{
	"hide-user-data-from-log", "lazyfree-lazy-eviction", "lazyfree-lazy-expire", "lazyfree-lazy-server-del",
	"lazyfree-lazy-user-del", "lazyfree-lazy-user-flush", "replica-lazy-flush", "slave-lazy-flush", "syslog-ident",
}

func settingsOf(c *harness.Client, hidden string) map[string]string {
	request := []any{"CONFIG", "GET", "*"}
	for name := range strings.FieldsSeq(hidden) {
		request = append(request, name)
	}
	all := map[string]string{}
	for pair := range slices.Chunk(c.Must(request...).Strings(), 2) {
		all[pair[0]] = pair[1]
	}
	return all
}

// darter's own settings are no difference to explain here: each has its meaning in docs/configuration.md.
func TestEverySettingOfThePeersIsKnownAndHasTheirDefault(t *testing.T) {
	t.Parallel()
	ours := harness.Darter(t, 1).Dial(t)
	explained := map[string]bool{}
	for peer, hidden := range hiddenSettings {
		theirs, own := settingsOf(peer.Start(t).Dial(t), hidden), settingsOf(ours, hidden)
		for name := range strings.FieldsSeq(hidden) {
			require.Contains(t, theirs, name, peer)
		}
		for name, want := range theirs {
			switch got, known := own[name]; {
			case !known:
				t.Errorf("%s has the setting %s, and darter does not", peer, name)
			case got == want || slices.Contains(setByTheHarness, name):
			case otherDefaults[name] != "" || peer == harness.Valkey91 && slices.Contains(redisDefaults, name):
				explained[name] = true
			default:
				t.Errorf("%s is %q in %s, and %q in darter", name, want, peer, got)
			}
		}
	}
	for _, name := range slices.AppendSeq(slices.Clone(redisDefaults), maps.Keys(otherDefaults)) {
		assert.True(t, explained[name], "%s no longer differs", name)
	}
}

func TestEachLineOfAPeersFileActsOrIsLoggedOnce(t *testing.T) {
	t.Parallel()
	reference, err := os.ReadFile("../../docs/configuration.md")
	require.NoError(t, err)
	acting, ignored, _ := strings.Cut(string(reference), "## Ignored settings")
	for peer, hidden := range hiddenSettings {
		theirs, file := settingsOf(peer.Start(t).Dial(t), hidden), retiredSettings
		for name, value := range theirs {
			if !slices.Contains(setByTheHarness, name) {
				file += fmt.Sprintf("%s %q\n", name, value)
			}
		}
		s := harness.Start(t, harness.Launch{Path: harness.Binary(t), File: writeFile(t, file), Flags: []string{"--shards", "1"}})
		c := s.Dial(t)
		own := settingsOf(c, hidden)
		c.Must("CONFIG", "SET", "hz", 20)
		s.Stop()

		warnings := regexp.MustCompile(`are ignored" names="?([^"\n]*)`).FindAllStringSubmatch(s.Log(), -1)
		require.Len(t, warnings, 1)
		logged := strings.Fields(warnings[0][1])
		require.Len(t, slices.Compact(slices.Sorted(slices.Values(logged))), len(logged))
		for name, value := range theirs {
			if !slices.Contains(setByTheHarness, name) {
				assert.Equal(t, value, own[name], name)
			}
			// The page has each ignored setting on a line, under the name that is logged and then its others.
			if line := regexp.MustCompile("(?m)^.*`" + name + "`").FindString(ignored); line != "" {
				assert.Contains(t, logged, strings.Split(line, "`")[1])
			} else {
				assert.Regexp(t, "(?m)^\\| [^|]*`"+name+"`", acting)
				assert.NotContains(t, logged, name)
			}
		}
	}
}

func TestAPeerStartsOnItsFileOnceDarterHasRewrittenIt(t *testing.T) {
	t.Parallel()
	for peer := range hiddenSettings {
		theirs, text := settingsOf(peer.Start(t).Dial(t), ""), ""
		for name, value := range theirs {
			if value != "" && !slices.Contains(setByTheHarness, name) {
				text += fmt.Sprintf("%s %q\n", name, value)
			}
		}
		file := writeFile(t, text)
		s := harness.Start(t, harness.Launch{Path: harness.Binary(t), File: file})
		s.Dial(t).Must("CONFIG", "REWRITE")
		s.Stop()

		back := harness.Start(t, harness.Launch{Path: peer.Program(t, peer.Package), File: file, Flags: []string{"--bind", "127.0.0.1"}})
		for name, value := range settingsOf(back.Dial(t), "") {
			if !slices.Contains(setByTheHarness, name) {
				assert.Equal(t, theirs[name], value, name)
			}
		}
	}
}

func TestASettingThatIsUnsafeToIgnoreIsRefused(t *testing.T) {
	t.Parallel()
	c := harness.Darter(t, 1).Dial(t)
	for line, want := range map[string]string{
		"tls-auth-clients-user CN": "darter takes only off: a certificate does not log its client in",
		"import-mode yes":          "darter takes only no",
		"cluster-databases 16":     "a cluster has only database 0",
		"loadmodule search.so":     "darter cannot load modules",
		"sentinel myid abc":        "use cluster-groups 1 and sentinel-port",
		"sentinel-port 1":          "sentinel-port needs a cluster",
		"bind-source-addr nowhere": "must be an IP address",
	} {
		refused := harness.StartOrBeRefused(t, harness.Launch{Path: harness.Binary(t), File: writeFile(t, line), Flags: []string{"--shards", "1"}})
		require.NotZero(t, refused.Wait(), line)
		require.Contains(t, refused.Log(), want)
	}
	require.Contains(t, c.Do("CONFIG", "SET", "import-mode", "yes").Text, "a primary always expires and evicts its keys")
	c.Expect("+OK", "CONFIG", "SET", "import-mode", "NO")
}

func TestAReplicaLogsInByValkeysNamesAndFromItsSourceAddress(t *testing.T) {
	t.Parallel()
	const source = "127.0.0.2"
	probe, err := net.Listen("tcp", source+":0")
	if err != nil {
		harness.Skip(t, "loopback has no second address: %v", err)
	}
	probe.Close()
	primary := harness.Darter(t, 1, "--requirepass", "secret", "--protected-mode", "no")
	replica := harness.Darter(t, 1, "--primaryuser", "default", "--primaryauth", "secret", "--bind-source-addr", source,
		"--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	harness.Eventually(t, "the replica is listed", func() bool {
		return strings.Contains(primary.Ask("INFO", "replication").Text, "slave0:ip="+source)
	})
	require.Equal(t, []string{"masterauth", "secret"}, replica.Ask("CONFIG", "GET", "masterauth").Strings())
	replica.Kill()
}

func TestTheUnixSocketGetsItsGroup(t *testing.T) {
	t.Parallel()
	group := os.Getgid()
	if os.Getuid() == 0 {
		group = 4321
	}
	path := filepath.Join(t.TempDir(), "s")
	harness.Darter(t, 1, "--unixsocket", path, "--unixsocketgroup", strconv.Itoa(group))
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.EqualValues(t, group, info.Sys().(*syscall.Stat_t).Gid)
}

func TestUnderPanicNoReplayedCommandIsPassedOver(t *testing.T) {
	t.Parallel()
	const strict = "propagation-error-behavior"
	primary := harness.Darter(t, 1, "--appendonly", "yes")
	replica := harness.Darter(t, 1, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port), "--replica-read-only", "no", "--"+strict, "panic")
	harness.Eventually(t, "the replica follows", func() bool { return strings.Contains(replica.Ask("INFO", "replication").Text, "link_status:up") })
	replica.Dial(t).Must("LPUSH", "n", "own")
	c := primary.Dial(t)
	c.Must("INCR", "n")
	harness.Eventually(t, "the replica has the primary's key", func() bool { return replica.Ask("GET", "n").Text == "1" })
	replica.Kill()

	// The AOF lacks the DEL, so the LPUSH meets a string there.
	c.Must("EVAL", "redis.set_repl(redis.REPL_NONE) return redis.call('DEL', KEYS[1])", 1, "n")
	c.Must("LPUSH", "n", "a")
	primary.Stop()
	flags := []string{"--shards", "1", "--appendonly", "yes", "--" + strict, "panic"}
	refused := harness.StartOrBeRefused(t, harness.Launch{Path: harness.Binary(t), Dir: primary.Dir, Flags: flags})
	require.NotZero(t, refused.Wait())
	require.Contains(t, refused.Log(), "with "+strict+" ignore")
	primary.Restart()
	primary.Dial(t).Expect(`$"1"`, "GET", "n")
}
