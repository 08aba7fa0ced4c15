package memory

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const mb = 1 << 20

// hoard is a way for one client to make the server hold about some bytes.
type hoard func(c cache, client *harness.Client, bytes int)

// send ignores errors, since the server may close the client first.
func send(client *harness.Client, args ...any) { _ = client.TryWrite(harness.Encode(args...)) }

func names(prefix string, count, length int) (all []string) {
	for i := range count {
		all = append(all, fmt.Sprintf("%s%0*d", prefix, length, i))
	}
	return all
}

// The hoards use the client's address to make names that no other client shares.
var hoards = map[string]hoard{
	"a blocked command": func(_ cache, client *harness.Client, bytes int) {
		send(client, "BLPOP", names(client.Conn.LocalAddr().String(), 1, bytes/2-100), 0)
	},
	"a blocked command's many keys": func(_ cache, client *harness.Client, bytes int) {
		send(client, "BLPOP", names(client.Conn.LocalAddr().String(), bytes/330, 8), 0)
	},
	"subscriptions": func(_ cache, client *harness.Client, bytes int) {
		go func() { _, _ = io.Copy(io.Discard, client.Conn) }()
		for _, name := range names(client.Conn.LocalAddr().String(), bytes/20_000, 10_000) {
			send(client, "SUBSCRIBE", name)
		}
	},
	"watched keys": func(_ cache, client *harness.Client, bytes int) {
		for _, name := range names(client.Conn.LocalAddr().String(), bytes/10_000, 10_000) {
			send(client, "WATCH", name)
		}
	},
	"names": func(_ cache, client *harness.Client, bytes int) {
		send(client, "CLIENT", "SETNAME", strings.Repeat("n", bytes/2))
		send(client, "CLIENT", "SETINFO", "LIB-NAME", strings.Repeat("l", bytes/2))
	},
	"tracking prefixes": func(_ cache, client *harness.Client, bytes int) {
		send(client, "CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", names(client.Conn.LocalAddr().String(), 1, bytes-100))
	},
	"a paused command": func(c cache, client *harness.Client, bytes int) {
		c.Must("CLIENT", "PAUSE", 600_000, "WRITE")
		send(client, "SET", "key", strings.Repeat("v", bytes))
	},
}

func (c cache) clientsTotal() (sum int) {
	for _, rest := range strings.Split(c.Must("CLIENT", "LIST").Text, "tot-mem=")[1:] {
		digits, _, _ := strings.Cut(rest, " ")
		bytes, _ := strconv.Atoi(digits)
		sum += bytes
	}
	return sum
}

// awaitResident waits until the memory above the idle server's is within a factor of what used_memory has gained.
func (c cache) awaitResident(idleResident, idleUsed int, factor float64) {
	c.t.Helper()
	if harness.Race {
		return
	}
	const firstUse = 12 * mb // a loop's spare buffers, the program's pages, and the collector's own tables
	var resident, used int
	defer func() { c.t.Logf("%d more bytes are resident, and %d more used", resident, used) }()
	harness.Eventually(c.t, "resident memory is near used_memory", func() bool {
		c.Must("MEMORY", "PURGE")
		resident, used = c.resident("VmRSS")-idleResident, c.figure("used_memory")-idleUsed
		return resident < int(factor*float64(used))+firstUse
	})
}

func TestWhatClientsHoldIsCountedAndBounded(t *testing.T) {
	t.Parallel()
	const each = 1_000_000
	clients := harness.Rounds(10, 300)
	for name, hoard := range hoards {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := start(t, 1)
			idleResident, idleUsed := c.resident("VmRSS"), c.figure("used_memory")
			var hoarders []*harness.Client
			for range clients {
				hoarders = append(hoarders, c.server.Dial(t))
				hoard(c, hoarders[len(hoarders)-1], each)
			}
			least := clients * each * 9 / 10
			harness.Eventually(t, "it is counted", func() bool {
				return c.figure("used_memory")-idleUsed > least && c.figure("mem_clients_normal") > least
			})
			c.awaitResident(idleResident, idleUsed, 1.2)
			require.Greater(t, c.clientsTotal(), least)

			c.Must("CONFIG", "SET", "maxmemory-clients", 4*each)
			harness.Eventually(t, "clients are closed", func() bool { return c.figure("mem_clients_normal") < 5*each })
			require.InDelta(t, clients-4, c.figure("evicted_clients"), 2)

			c.Must("CLIENT", "UNPAUSE")
			for _, hoarder := range hoarders {
				hoarder.Close()
			}
			harness.Eventually(t, "nothing stays counted", func() bool { return c.figure("mem_clients_normal") < 16<<10 })
		})
	}
}

func TestAClientThatLetsGoIsChargedNoMore(t *testing.T) {
	t.Parallel()
	c, large := start(t, 2), strings.Repeat("x", 200_000)
	client := c.server.Dial(t)
	client.Must("HELLO", 3, "SETNAME", large)
	client.Must("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", large)
	client.Must("WATCH", large)
	client.Must("PSUBSCRIBE", large)
	harness.Eventually(t, "it is counted", func() bool { return c.figure("mem_clients_normal") > 5*len(large) })
	client.Must("RESET")
	client.Must("BLPOP", large, 0.001)
	harness.Eventually(t, "nothing stays counted", func() bool { return c.figure("mem_clients_normal") < 16<<10 })
}

func TestPipelinesThatWaitAreReadSparinglyAndNotClosed(t *testing.T) {
	t.Parallel()
	const clients, commands = 4, 4000
	c := start(t, 2, "--maxmemory-clients", "4mb")
	idleResident, idleUsed := c.resident("VmRSS"), c.figure("used_memory")
	pipeline := []byte(strings.Repeat(string(harness.Encode("SET", "key", strings.Repeat("v", 2000))), commands))
	c.Must("CLIENT", "PAUSE", 600_000, "WRITE")
	var loaders []*harness.Client
	for range clients {
		loader := c.server.Dial(t)
		loaders = append(loaders, loader)
		go func() { _, _ = loader.Conn.Write(pipeline) }()
	}
	harness.Eventually(t, "the requests are counted, and evict nothing", func() bool {
		return c.figure("blocked_clients") == clients && c.figure("mem_not_counted_for_evict") > mb/2
	})
	c.awaitResident(idleResident, idleUsed, 1.2)
	c.Must("CLIENT", "UNPAUSE")
	for _, loader := range loaders {
		for range commands {
			require.Equal(t, "OK", loader.Receive().Text)
		}
	}
	require.Zero(t, c.figure("evicted_clients"))
	require.Less(t, c.figure("used_memory_peak")-idleUsed, 4*mb)
}

func TestPipelinesUnderARateLimitAreCounted(t *testing.T) {
	t.Parallel()
	c := start(t, 1, "--client-rate-limit", "100")
	idleResident, idleUsed := c.resident("VmRSS"), c.figure("used_memory")
	pipeline := strings.Repeat(string(harness.Encode("EXISTS", strings.Repeat("k", 1000))), 6000)
	for range 2 {
		c.server.Dial(t).Write(pipeline)
	}
	harness.Eventually(t, "they are counted", func() bool { return c.figure("used_memory")-idleUsed > len(pipeline)*3/2 })
	c.awaitResident(idleResident, idleUsed, 1.5)
}

func TestAPipelineThatIsSentBeforeAnyReplyIsReadStillGetsThrough(t *testing.T) {
	t.Parallel()
	const commands = 300
	c := start(t, 1, "--maxmemory", "16mb")
	client, text := c.server.Dial(t), strings.Repeat("e", 100_000)
	client.Write(strings.Repeat(string(harness.Encode("ECHO", text)), commands))
	for range commands {
		require.Len(t, client.Receive().Text, len(text))
	}
}

func TestRequestsBehindUnreadRepliesHaveTheAllowanceOfThoseThatWait(t *testing.T) {
	t.Parallel()
	c := start(t, 1, "--maxmemory", "64mb")
	c.Must("SET", "key", strings.Repeat("v", mb))
	client := c.server.Dial(t)
	client.Write(strings.Repeat(string(harness.Encode("GET", "key")), 64))
	client.Write(strings.Repeat(string(harness.Encode("EXISTS", strings.Repeat("k", 10_000))), 1000))
	harness.Eventually(t, "they evict nothing", func() bool {
		return c.figure("mem_clients_normal") > 24*mb && c.figure("mem_not_counted_for_evict") > 8*mb
	})
}

func TestIdleConnectionsAreCounted(t *testing.T) {
	t.Parallel()
	connections := harness.Rounds(200, 9000)
	c := start(t, 2, "--maxmemory-clients", "128kb")
	idleResident, idleUsed := c.resident("VmRSS"), c.figure("used_memory")
	for range connections {
		c.server.Dial(t).Must("CLIENT", "SETINFO", "LIB-NAME", "some-library")
	}
	require.Greater(t, c.figure("used_memory")-idleUsed, connections*1000)
	c.awaitResident(idleResident, idleUsed, 1.2)
	require.Zero(t, c.figure("evicted_clients"), "maxclients is their bound")
}

func TestTheBodiesOfHTTPRequestsAreCountedAndBounded(t *testing.T) {
	t.Parallel()
	port := harness.FreePort(t)
	c := start(t, 1, "--http-port", strconv.Itoa(port))
	body, sender := io.Pipe()
	defer sender.Close()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, fmt.Sprintf("http://127.0.0.1:%d/v1/commands", port), body)
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/json")
	status := make(chan int, 1)
	go func() {
		defer close(status)
		if response, err := http.DefaultClient.Do(request); err == nil {
			response.Body.Close()
			status <- response.StatusCode
		}
	}()
	_, err = sender.Write([]byte(strings.Repeat(" ", 2*mb)))
	require.NoError(t, err)
	harness.Eventually(t, "the body is counted", func() bool { return c.figure("mem_clients_normal") > 2*mb })
	c.Must("CONFIG", "SET", "maxmemory-clients", "1mb")
	require.Equal(t, http.StatusServiceUnavailable, <-status)
	require.Equal(t, 1, c.figure("evicted_clients"))
	require.Less(t, c.figure("mem_clients_normal"), mb)
}
