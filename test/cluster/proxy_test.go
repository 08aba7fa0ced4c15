package cluster

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// With two groups, the tag {bar} is the founder's and {foo} is the other's.

const crossSlot = "-CROSSSLOT Keys in request don't hash to the same slot"

// piped sends commands, each given as its words, in one pipeline.
func piped(client *harness.Client, lines ...string) (replies []string) {
	var commands [][]string
	for _, line := range lines {
		commands = append(commands, strings.Fields(line))
	}
	for _, reply := range client.Pipeline(commands...) {
		replies = append(replies, reply.String())
	}
	return replies
}

func awaitBlocked(t *testing.T, s *harness.Server, n int) {
	t.Helper()
	admin := s.Dial(t)
	defer admin.Close()
	harness.Eventually(t, fmt.Sprint(n, " clients are blocked"), func() bool { return admin.Info("clients")["blocked_clients"] == strconv.Itoa(n) })
}

func scanFrom(client *harness.Client, cursor, pattern string, seen map[string]int) {
	for more := true; more; more = cursor != "0" {
		reply := client.Must("SCAN", cursor, "MATCH", pattern, "COUNT", 50)
		for _, key := range reply.Elems[1].Strings() {
			seen[key]++
		}
		cursor = reply.Elems[0].Text
	}
}

func TestProxyAnswersForTheWholeCluster(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 4, 2, "--cluster-proxy", "yes", "--cluster-secret", "shared", "--cluster-node-timeout", "10000")
	near, far := c.Group("bar")[0], c.Group("foo")[0]
	require.NotSame(t, near, far)

	t.Run("a pipeline keeps its order and protocol on every node", func(t *testing.T) {
		for n, s := range c.Nodes {
			client := s.Dial(t)
			var lines, want []string
			for i := range 700 {
				lines = append(lines, fmt.Sprint("INCR count", i%50))
				want = append(want, fmt.Sprint(":", n*14+i/50+1))
				if i%300 == 7 {
					lines, want = append(lines, "PING", "GET"), append(want, "+PONG", "-ERR wrong number of arguments for 'get' command")
				}
			}
			require.Equal(t, want, piped(client, lines...))
			client.Must("HSET", "{foo}h", "f", "v")
			client.Expect(`*2 $"f" $"v"`, "HGETALL", "{foo}h")
			client.Must("HELLO", 3)
			client.Expect(`%1 $"f" $"v"`, "HGETALL", "{foo}h")
			client.Expect(`*2 _ _`, "MGET", "{foo}none", "{bar}none")
		}
	})
	t.Run("a pipeline is not forwarded a command at a time", func(t *testing.T) {
		client, admin := near.Dial(t), far.Dial(t)
		reads := func() int { n, _ := strconv.Atoi(admin.Info("stats")["total_reads_processed"]); return n }
		before := reads()
		piped(client, strings.Split(strings.Repeat("GET foo,GET bar,", 500)+"PING", ",")...)
		require.Less(t, reads()-before, 100)
	})
	t.Run("some commands span nodes", func(t *testing.T) {
		require.Equal(t, []string{"+OK", `$"1"`, `*4 $"1" $nil $"2" $"3"`, ":3", ":2", ":1", crossSlot, "-ERR wrong number of arguments for 'mset' command"},
			piped(near.Dial(t), "MSET foo 1 bar 2 a 3", "GET foo", "MGET foo none bar a", "EXISTS foo bar foo none",
				"DEL foo bar none", "UNLINK a foo", "RENAME foo bar", "MSET foo 1 bar"))
	})
	t.Run("a large value passes", func(t *testing.T) {
		client, value := near.Dial(t), strings.Repeat("x\r\n", 1<<20)
		client.Must("SET", "foo", value)
		require.True(t, client.Must("GET", "foo").Text == value)
	})
	t.Run("the keyspace is the cluster's", func(t *testing.T) {
		client := c.Group("foo")[1].Dial(t)
		client.Expect("+OK", "FLUSHALL")
		client.Expect("$nil", "RANDOMKEY")
		want := map[string]int{}
		for i := range 300 {
			want[fmt.Sprint("key", i)] = 1
			client.Must("SET", fmt.Sprint("key", i), i)
		}
		client.Expect(":300", "DBSIZE")
		require.Len(t, client.Must("KEYS", "*").Elems, 300)
		require.Contains(t, want, client.Must("RANDOMKEY").Text)
		seen := map[string]int{}
		scanFrom(client, "0", "*", seen)
		require.Equal(t, want, seen)
		client.Expect("-ERR invalid cursor", "SCAN", "x")
	})
	t.Run("a transaction runs at its slot's owner", func(t *testing.T) {
		client := near.Dial(t)
		require.Equal(t, []string{"+OK", "+QUEUED", "+QUEUED", "+QUEUED", "*3 +OK +PONG :2", "+OK", "+QUEUED", "*1 :3"},
			piped(client, "MULTI", "SET foo 1", "PING", "INCR foo", "EXEC", "MULTI", "INCR foo", "EXEC"))
		require.Equal(t, crossSlot, piped(client, "MULTI", "INCR foo", "INCR bar", "EXEC")[3])
		require.Contains(t, piped(client, "MULTI", "INCR foo", "CLIENT SETNAME x", "EXEC")[3], "'client|setname' cannot be in a transaction that is forwarded")
		client.Expect(`$"3"`, "GET", "foo")
	})
	t.Run("WATCH sees writes through any node", func(t *testing.T) {
		client := near.Dial(t)
		for _, key := range []string{"foo", "bar"} {
			exec := func() string { return piped(client, "MULTI", "SET "+key+" mine", "EXEC")[2] }
			client.Must("WATCH", key)
			require.Equal(t, "*1 +OK", exec())
			client.Must("WATCH", "{"+key+"}other")
			client.Must("WATCH", key)
			far.Ask("SET", key, "theirs")
			require.Equal(t, "*nil", exec())
			client.Must("WATCH", key)
			far.Ask("SET", key, "theirs")
			client.Must("UNWATCH")
			client.Must("WATCH", "{"+key+"}other")
			require.Equal(t, "*1 +OK", exec())
		}
		require.Equal(t, crossSlot, piped(client, "WATCH foo", "MULTI", "SET bar 1", "EXEC")[3])
	})
	t.Run("a blocked client holds up no other, and takes nothing once it has gone", func(t *testing.T) {
		blocked, gone, other := near.Dial(t), near.Dial(t), near.Dial(t)
		gone.Send("BLPOP", "{foo}list", 0)
		awaitBlocked(t, far, 1)
		blocked.Send("BLPOP", "{foo}list", 0)
		awaitBlocked(t, far, 2)
		gone.Close()
		awaitBlocked(t, far, 1)
		other.Expect(":2", "RPUSH", "{foo}list", "a", "b")
		require.Equal(t, `*2 $"{foo}list" $"a"`, blocked.Receive().String())
		other.Expect("*nil", "BLPOP", "{foo}none", "0.01")
		blocked.Send("BLPOP", "{foo}list", 0)
		blocked.HalfClose()
		require.Equal(t, `*2 $"{foo}list" $"b"`, blocked.Receive().String())
	})
	t.Run("a script runs under the rules that its user has here", func(t *testing.T) {
		admin, client := near.Dial(t), near.Dial(t)
		admin.Must("ACL", "SETUSER", "tenant", "on", ">pw", "~{foo}mine*", "+@all", "-del")
		client.Must("AUTH", "tenant", "pw")
		sha := client.Must("SCRIPT", "LOAD", "return redis.call(ARGV[1], ARGV[2])").Text
		client.Expect("*2 :1 :0", "SCRIPT", "EXISTS", sha, "none")
		client.Expect(":1", "EVALSHA", sha, 1, "{foo}mine", "INCR", "{foo}mine")
		require.Contains(t, client.Do("EVALSHA", sha, 1, "{foo}mine", "GET", "foo").Text, "No permissions to access a key")
		require.Contains(t, client.Do("EVALSHA", sha, 1, "{foo}mine", "DEL", "{foo}mine").Text, "no permissions to run the 'del' command")
		require.Contains(t, client.Do("GET", "foo").Text, "NOPERM")
		admin.Must("ACL", "SETUSER", "tenant", "+del")
		client.Expect(":1", "EVALSHA", sha, 1, "{foo}mine", "DEL", "{foo}mine")
	})
	t.Run("a change of users cuts no link", func(t *testing.T) {
		client := near.Dial(t)
		client.Send("BLPOP", "{foo}list", 0)
		awaitBlocked(t, far, 1)
		far.Ask("ACL", "SETUSER", "somebody")
		far.Ask("RPUSH", "{foo}list", "c")
		require.Equal(t, `*2 $"{foo}list" $"c"`, client.Receive().String())
	})
	t.Run("what cannot be forwarded says so", func(t *testing.T) {
		moved := "-MOVED 12182 " + far.Addr
		require.Equal(t, moved, piped(near.Dial(t), "CLIENT TRACKING ON", "GET foo")[1])
		require.Equal(t, moved, piped(near.Dial(t), "READONLY", "GET foo")[1])
		require.Equal(t, moved, near.Ask("SSUBSCRIBE", "foo").String())
		require.Contains(t, near.Ask("SENTINEL", "MASTERS").Text, "cluster-groups 1")
		require.Contains(t, piped(near.Dial(t), "SET foo 1", "WAIT 1 0")[1], "writes were forwarded")
	})
	t.Run("replies can be switched off", func(t *testing.T) {
		client := near.Dial(t)
		client.Write("CLIENT REPLY SKIP\r\nSET foo 7\r\n")
		client.Expect(`$"7"`, "GET", "foo")
	})
}

func TestProxyFollowsSlotsAsTheyMove(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 2, "--cluster-proxy", "yes", "--cluster-replicas", "0", "--cluster-node-timeout", "10000")
	client := c.Nodes[0].Dial(t)
	const keys = 60
	// Some of these slots leave each node, and some stay.
	var blocked, watching []*harness.Client
	for i := range keys {
		client.Must("SET", fmt.Sprint("kept", i), i)
		blocked, watching = append(blocked, c.Nodes[0].Dial(t)), append(watching, c.Nodes[0].Dial(t))
		blocked[i].Send("BLPOP", fmt.Sprint("list", i), 0)
		watching[i].Must("WATCH", fmt.Sprint("watched", i))
	}
	seen, page := map[string]int{}, client.Must("SCAN", 0, "MATCH", "kept*")
	for _, key := range page.Elems[1].Strings() {
		seen[key]++
	}

	var stop atomic.Bool
	var load sync.WaitGroup
	for n, s := range c.Nodes {
		loader := s.Dial(t)
		load.Go(func() {
			var commands [][]string
			all := []string{"MGET"}
			for i := range keys {
				key := fmt.Sprint("count", n, "-", i)
				commands, all = append(commands, []string{"INCR", key}, []string{"INCR", key}), append(all, key)
			}
			for round := 0; !stop.Load(); round++ {
				replies, err := loader.TryPipeline(append(commands, all)...)
				ok := assert.NoError(t, err)
				for i := 0; ok && i < len(commands); i++ {
					ok = assert.Equal(t, fmt.Sprint(":", 2*round+i%2+1), replies[i].String())
				}
				if !ok || !assert.Equal(t, fmt.Sprint("*", keys, strings.Repeat(fmt.Sprintf(` $"%d"`, 2*round+2), keys)), replies[len(commands)].String()) {
					return
				}
			}
		})
	}
	defer load.Wait()
	defer stop.Store(true)
	c.Add()
	c.Settle(3)
	stop.Store(true)

	scanFrom(client, page.Elems[0].Text, "kept*", seen)
	require.Len(t, seen, keys)
	for i := range keys {
		list, watched := fmt.Sprint("list", i), fmt.Sprint("watched", i)
		client.Must("RPUSH", list, "x")
		require.Equal(t, []string{list, "x"}, blocked[i].Receive().Strings())
		client.Must("SET", watched, "theirs")
		require.Equal(t, "*nil", piped(watching[i], "MULTI", "SET "+watched+" mine", "EXEC")[2])
	}
}

func TestAForwardedWriteToSlotsThatMoveAndSlotsThatStayLosesNothing(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 2, "--cluster-proxy", "yes", "--cluster-replicas", "0", "--cluster-node-timeout", "10000")
	const width = 16
	withKeys := func(name string, from, to int, values ...string) []string {
		args := []string{name}
		for i := from; i < to; i++ {
			args = append(append(args, fmt.Sprint("key", i)), values...)
		}
		return args
	}
	var stop atomic.Bool
	var load sync.WaitGroup
	client, written := c.Nodes[0].Dial(t), 0
	load.Go(func() {
		// Each step writes new keys, and deletes the first half of them.
		for ; !stop.Load(); written += width {
			replies, err := client.TryPipeline(withKeys("MSET", written, written+width, "v"))
			if !assert.NoError(t, err) || !assert.Equal(t, "+OK", replies[0].String()) {
				return
			}
			replies, err = client.TryPipeline(withKeys("DEL", written, written+width/2))
			if !assert.NoError(t, err) || !assert.Equal(t, fmt.Sprint(":", width/2), replies[0].String()) {
				return
			}
		}
	})
	defer load.Wait()
	defer stop.Store(true)
	c.Add()
	c.Settle(3)
	stop.Store(true)
	load.Wait()

	want := fmt.Sprint("*", width, strings.Repeat(" $nil", width/2), strings.Repeat(` $"v"`, width/2))
	for from := 0; from < written; from += width {
		replies, err := client.TryPipeline(withKeys("MGET", from, from+width))
		require.NoError(t, err)
		require.Equal(t, want, replies[0].String(), "from key%d", from)
	}
}

func TestProxyRepeatsAReadButNoWriteWhoseLinkBroke(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 4, 2, "--cluster-proxy", "yes", "--replication-mode", "sync", "--replication-ack-timeout", "20000")
	near, far := c.Group("bar")[0], c.Group("foo")[0]
	writer, reader := near.Dial(t), near.Dial(t)
	writer.Expect(":1", "INCR", "foo")
	reader.Expect(`$"1"`, "GET", "foo")
	far.Signal(syscall.SIGSTOP)
	defer far.Kill()
	writer.Send("INCR", "foo")
	reader.Expect(`$"1"`, "GET", "foo")
	require.Contains(t, writer.Receive().String(), "-UNCONFIRMED")
	writer.Expect(":2", "INCR", "foo")
}

func TestHTTPForwardsWithoutTheSettingAndCarriesTheEpoch(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{"two groups": {"--cluster-replicas", "0"}, "on a replica": {"--cluster-groups", "1"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			flags := append(flags, "--cluster-enabled", "yes", "--save", "", "--cluster-node-timeout", "10000")
			first := harness.Darter(t, 1, flags...)
			port, sharded := strconv.Itoa(harness.FreePort(t)), name == "two groups"
			near := harness.Darter(t, 2, append(flags, "--http-port", port, "--cluster-join", first.Addr)...)
			epoch := ""
			post := func(path, body string) string {
				response, err := http.Post("http://127.0.0.1:"+port+path, "application/json", strings.NewReader(body))
				require.NoError(t, err)
				defer response.Body.Close()
				text, err := io.ReadAll(response.Body)
				require.NoError(t, err)
				epoch = response.Header.Get("Darter-Epoch")
				return string(text)
			}
			if sharded {
				harness.Eventually(t, "it has slots", func() bool { return near.ClusterInfo()["cluster_balanced"] == "1" && near.Ask("GET", "foo").Null })
			} else {
				harness.Eventually(t, "it follows", func() bool { return near.Dial(t).Info("replication")["master_link_status"] == "up" })
			}
			require.Empty(t, post("/v1/keys/bar", `{"value":"1"}`))
			require.Equal(t, "1", first.Ask("GET", "bar").Text)
			require.True(t, near.Ask("SET", "bar", 2).IsError())

			// The keys are foo, bar, {foo}x and foo again.
			require.JSONEq(t, `{"created":[true,false,true,false]}`, post("/darter.v1.Store/PutIfAbsent",
				`{"entries":[{"key":"Zm9v","value":"Mg=="},{"key":"YmFy"},{"key":"e2Zvb314"},{"key":"Zm9v"}]}`))
			require.JSONEq(t, `{"values":[{"found":true,"value":"Mg=="},{"found":true,"value":"MQ=="}]}`, post("/darter.v1.Store/Get", `{"keys":["Zm9v","YmFy"]}`))
			require.JSONEq(t, `{"replies":[3]}`, post("/v1/commands", `{"commands":[["DBSIZE"]]}`))

			owners := strings.ReplaceAll(post("/darter.v1.Store/GetMap", "{}"), " ", "")
			require.Contains(t, owners, first.Ask("CONFIG", "GET", "port").Elems[1].Text)
			require.Equal(t, sharded, strings.Contains(owners, `"httpPort":`+port))
			require.NotEmpty(t, epoch)
			if sharded {
				require.Contains(t, owners, `"epoch":"`+epoch+`"`)
				require.Equal(t, near.ClusterInfo()["cluster_current_epoch"], epoch)
			} else {
				require.Empty(t, post("/v1/keys/k?db=3", `{"value":"3"}`))
				require.Equal(t, `$"3"`, piped(first.Dial(t), "SELECT 3", "GET k")[1])
			}
		})
	}
}
