package server

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestTheHTTPPortServesProfiles(t *testing.T) {
	port := harness.FreePort(t)
	harness.Darter(t, 1, "--http-port", fmt.Sprint(port))
	var reply *http.Response
	harness.Eventually(t, "the HTTP port", func() bool {
		reply, _ = http.Get(fmt.Sprintf("http://127.0.0.1:%d/debug/pprof/heap?debug=1", port))
		return reply != nil
	})
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	require.Contains(t, string(body), "heap profile")
}

func TestShutdownAnswersWhatCameBeforeAndExits(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := harness.Darter(t, shards)
		c := s.Dial(t)
		c.Write("MSET a 1 b 2\r\nSHUTDOWN NOSAVE\r\n")
		require.Equal(t, "+OK", c.Receive().String())
		c.ExpectClosed()
		require.Zero(t, s.Wait())
	})
}

func TestASlowCommandIsLoggedAtTheDefaultThreshold(t *testing.T) {
	c := harness.Darter(t, 2, "--enable-debug-command", "yes").Dial(t)
	c.Must("DEBUG", "SLEEP", "0.011")
	require.Equal(t, []string{"DEBUG", "SLEEP", "0.011"}, c.Must("SLOWLOG", "GET").Elems[0].Elems[3].Strings())
}

func TestDebugGivesSampleReplies(t *testing.T) {
	c := harness.Darter(t, 1, "--enable-debug-command", "yes").Dial(t)
	c.Expect("-MINE went wrong", "DEBUG", "ERROR", "MINE went wrong")
	c.Expect("*6 :0 :0 :1 :1 :2 :0", "DEBUG", "PROTOCOL", "map")
	c.Must("HELLO", 3)
	c.Expect("%3 :0 #f :1 #t :2 #f", "DEBUG", "PROTOCOL", "map")
}

func TestEveryCommandIsDocumented(t *testing.T) {
	c := harness.Darter(t, 1).Dial(t)
	require.Len(t, c.Must("COMMAND").Elems, int(c.Int("COMMAND", "COUNT")))
	for _, name := range c.Must("COMMAND", "LIST").Strings() {
		doc := c.Must("COMMAND", "DOCS", name).Field(name)
		require.NotEmpty(t, doc.Field("summary").Text, name)
		require.NotEmpty(t, doc.Field("group").Text, name)
	}
	key := c.Must("COMMAND", "DOCS", "GET").Field("get").Field("arguments").Elems[0]
	require.Equal(t, "key", key.Field("type").Text)
}
