package snapshots

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/netio"
	"github.com/darterdb/darter/netio/placement"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

type server struct {
	*snapshot.Service
	*harness.Client
	address string
}

func start(t *testing.T, shards int) server {
	e := engine.New()
	commands.Register(e)
	service, settings := snapshot.New(e), netio.Declare(e.Config)
	require.NoError(t, e.Config.Load(nil, nil))
	plan, err := placement.NewPlan(shards, "", "off")
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	loops, err := netio.Start(e, settings, plan, shards)
	require.NoError(t, err)
	loops.Serve([]net.Listener{listener})
	t.Cleanup(func() {
		loops.Stop()
		e.Stop()
	})
	return server{service, harness.Dial(t, "tcp", listener.Addr().String()), listener.Addr().String()}
}

var usual = snapshot.WriteOptions{Compress: true, Checksum: true}

func (s server) save(t *testing.T, options snapshot.WriteOptions) []byte {
	var file bytes.Buffer
	summary, err := s.Service.Write(t.Context(), &file, options)
	require.NoError(t, err)
	require.EqualValues(t, file.Len(), summary.Bytes)
	return file.Bytes()
}

func (s server) load(t *testing.T, file []byte) *harness.Client {
	s.Must("FLUSHALL")
	_, err := s.Load(t.Context(), bufio.NewReader(bytes.NewReader(file)), snapshot.LoadOptions{})
	require.NoError(t, err)
	return s.Client
}

// times sends a command with the words after the head repeated, for %i from 0 below n.
func times(t *testing.T, c *harness.Client, n int, head, each string) {
	t.Helper()
	const perCommand = 1000
	var all [][]string
	words := strings.Fields(each)
	for i := range n {
		if head == "" || i%perCommand == 0 {
			all = append(all, strings.Fields(head))
		}
		for _, word := range words {
			all[len(all)-1] = append(all[len(all)-1], strings.ReplaceAll(word, "%i", strconv.Itoa(i)))
		}
	}
	for _, reply := range c.Pipeline(all...) {
		require.False(t, reply.IsError(), reply.Text)
	}
}

// contents describes every key of the databases that the tests use.
func contents(c *harness.Client) map[string]string {
	all := map[string]string{}
	for _, db := range []int{15, 1, 0} {
		c.Must("SELECT", db)
		for _, key := range c.Must("KEYS", "*").Strings() {
			all[fmt.Sprint(db, " ", key)] = c.Must("PEXPIRETIME", key).Text + " " + describe(c, key)
		}
	}
	all["functions"] = c.Must("FUNCTION", "LIST", "WITHCODE").Sorted().String()
	return all
}

// describe leaves out what Redis 7.0 and 7.2 report differently.
func describe(c *harness.Client, key string) string {
	switch c.Must("TYPE", key).Text {
	case "list":
		return "list " + c.Must("LRANGE", key, 0, -1).String()
	case "set":
		return "set " + c.Must("SMEMBERS", key).Sorted().String()
	case "hash":
		return "hash " + c.Must("HGETALL", key).SortedPairs().String()
	case "zset":
		words := c.Must("ZRANGE", key, 0, -1, "WITHSCORES").Strings()
		for i := 1; i < len(words); i += 2 {
			score, _ := strconv.ParseFloat(words[i], 64)
			words[i] = fmt.Sprint(score)
		}
		return fmt.Sprint("zset ", words)
	case "stream":
		info := c.Must("XINFO", "STREAM", key, "FULL", "COUNT", 0)
		text := fields(info, "length last-generated-id max-deleted-entry-id entries-added recorded-first-entry-id entries")
		for _, group := range info.Field("groups").Elems {
			text += fields(group, "name last-delivered-id entries-read pending")
			for _, consumer := range group.Field("consumers").Elems {
				text += fields(consumer, "name seen-time pending")
			}
		}
		return text
	}
	return c.Must("GET", key).Text
}

func fields(reply harness.Reply, names string) (text string) {
	for name := range strings.FieldsSeq(names) {
		text += " " + name + "=" + reply.Field(name).String()
	}
	return text
}

func requireContents(t *testing.T, want map[string]string, c *harness.Client) {
	t.Helper()
	got := contents(c)
	for key := range want {
		if got[key] != want[key] {
			t.Fatalf("%.50s is\n%.400q, and should be\n%.400q", key, got[key], want[key])
		}
	}
	require.Equal(t, len(want), len(got))
}
