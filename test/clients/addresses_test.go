package clients

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// secureCluster is nodes with a port of each kind.
type secureCluster struct {
	*harness.Cluster
	t         *testing.T
	authority *harness.Certificate
	tlsPorts  []int
}

func newSecureCluster(t *testing.T, flags ...string) *secureCluster {
	authority := harness.Authority(t)
	flags = slices.Concat(flags, authority.ServerFlags(authority.Issue(t, "node")), []string{"--tls-auth-clients", "no", "--cluster-node-timeout", "5000"})
	return &secureCluster{Cluster: harness.NewCluster(t, 0, 0, flags...), t: t, authority: authority}
}

func (c *secureCluster) add(flags ...string) *harness.Server {
	port := harness.FreePort(c.t)
	c.tlsPorts = append(c.tlsPorts, port)
	return c.Add(append(flags, "--tls-port", strconv.Itoa(port))...)
}

func (c *secureCluster) dialTLS(node int) *harness.Client {
	conn, err := tls.Dial("tcp", fmt.Sprint("127.0.0.1:", c.tlsPorts[node]), c.authority.ClientConfig(nil))
	require.NoError(c.t, err)
	return harness.Wrap(c.t, conn)
}

func TestEachConnectionIsSentToThePortOfItsKind(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{nil, {"--tls-replication", "yes"}, {"--cluster-announce-tls-port", "7443"}} {
		c := newSecureCluster(t, "--cluster-replicas", "0")
		first, second := c.add(), c.add(flags...)
		c.Settle(2)
		tlsPort := c.tlsPorts[1]
		if slices.Contains(flags, "7443") {
			tlsPort = 7443
		}
		for port, client := range map[int]*harness.Client{second.Port: first.Dial(t), tlsPort: c.dialTLS(0)} {
			require.Equal(t, fmt.Sprint("MOVED 12182 127.0.0.1:", port), client.Do("GET", "foo").Text)
			require.EqualValues(t, port, client.Must("CLUSTER", "SLOTS").Elems[1].Elems[2].Elems[1].Number())
			require.Contains(t, client.Must("CLUSTER", "NODES").Text, fmt.Sprintf("127.0.0.1:%d@", port))
			require.Regexp(t, fmt.Sprintf(`"port"\W+%d\W+"tls-port"\W+%d`, second.Port, tlsPort), client.Must("CLUSTER", "SHARDS").String())
		}
	}
}

func TestSentinelGivesEachConnectionThePortOfItsKind(t *testing.T) {
	t.Parallel()
	c := newSecureCluster(t, "--cluster-groups", "1")
	first, second := c.add(), c.add()
	plain, secure := second.Dial(t), c.dialTLS(1)
	harness.Eventually(t, "the replica counts", func() bool {
		return strings.Contains(plain.Do("SENTINEL", "REPLICAS", "mymaster").String(), `"ok"`)
	})
	ports := map[*harness.Client][]int{plain: {first.Port, second.Port}, secure: c.tlsPorts}
	for client, port := range ports {
		require.Equal(t, strconv.Itoa(port[0]), client.Must("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "mymaster").Elems[1].Text)
		require.Contains(t, client.Must("SENTINEL", "REPLICAS", "mymaster").Elems[0].Strings(), strconv.Itoa(port[1]))
		client.Must("SUBSCRIBE", "+switch-master")
	}
	second.Dial(t).Must("SENTINEL", "FAILOVER", "mymaster")
	for client, port := range ports {
		require.Equal(t, fmt.Sprintf("mymaster 127.0.0.1 %d 127.0.0.1 %d", port[0], port[1]), client.Receive().Elems[2].Text)
	}
}

func TestNodesFindTheBusPortOfAFounderWithOneGroupAndAPassword(t *testing.T) {
	t.Parallel()
	shared := []string{"--requirepass", "sesame", "--cluster-secret", "secret", "--cluster-node-timeout", "5000"}
	c, busPort := newSecureCluster(t, shared...), strconv.Itoa(harness.FreePort(t))
	founder := c.add("--cluster-groups", "1", "--cluster-port", busPort)
	harness.Darter(t, 1, append(shared, "--cluster-join", founder.Addr)...)
	secureAddress := fmt.Sprint("127.0.0.1:", c.tlsPorts[0])
	harness.Darter(t, 1, append(shared, "--cluster-join", secureAddress+"@"+busPort)...)
	harness.Darter(t, 1, slices.Concat(shared, c.authority.ServerFlags(c.authority.Issue(t, "joiner")),
		[]string{"--tls-replication", "yes", "--cluster-join", secureAddress})...)
	harness.Eventually(t, "all have joined", func() bool { return len(founder.Ask("SENTINEL", "REPLICAS", "mymaster").Elems) == 3 })
}

func TestRedisCliBacksUpAClusterWithASpare(t *testing.T) {
	t.Parallel()
	cli := harness.Need(t, "redis-cli")
	c, folder := harness.NewCluster(t, 3, 1, "--cluster-node-timeout", "5000"), t.TempDir()
	require.Contains(t, run(t, "", cli, "--cluster", "backup", c.Nodes[0].Addr, folder), "[OK] Backup created")
	files, err := filepath.Glob(filepath.Join(folder, "*.rdb"))
	require.NoError(t, err)
	require.Len(t, files, 2)
}

func TestHTTPAnswersToTheNameThatTheNodeAnnounces(t *testing.T) {
	t.Parallel()
	port := strconv.Itoa(harness.FreePort(t))
	// Without a cluster nothing looks the name up.
	harness.Darter(t, 1, "--http-port", port, "--cluster-announce-ip", "node1.test")
	for name, refused := range map[string]bool{"node1.test": false, "node2.test": true} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://127.0.0.1:"+port+"/v1/keys/k", nil)
		require.NoError(t, err)
		request.Host = name + ":" + port
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		response.Body.Close()
		require.NoError(t, err)
		require.Equal(t, refused, strings.Contains(string(body), "BADHOST"), "%s", body)
	}
}
