package console

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const markup = `<img src=x onerror=pwned=1><script>pwned=1</script><b>&amp;`

var markupAsText = regexp.QuoteMeta(markup)

// One browser serves every test, since it is slow to start.
func TestConsole(t *testing.T) {
	b := startBrowser(t)
	for _, test := range []struct {
		name  string
		run   func(*testing.T, *browser, *harness.Server)
		flags []string
	}{
		{"the overview follows the server", testOverview, nil},
		{"the browser shows every type as text", testKeys, nil},
		{"the command box runs commands", testCommands, nil},
		{"the cluster is drawn with its nodes, slots and moves", testCluster, clusterFlags},
		{"a password brings up the login form", testLogin, []string{"--requirepass", "pass wörd"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			port := strconv.Itoa(harness.FreePort(t))
			server := harness.Darter(t, 2, append(test.flags, "--http-port", port)...)
			b.t, b.faults = t, nil
			b.visit("http://127.0.0.1:" + port + "/")
			test.run(t, b, server)
			require.Equal(t, "0 undefined", b.eval(`document.querySelectorAll("main :is(img, script, b)").length + " " + typeof pwned`))
			require.Empty(t, b.faults)
			require.Equal(t, "TypeError", b.eval(`try { document.body.innerHTML = "<b>" } catch (e) { e.name }`), "the policy forbids markup")
			b.visit("about:blank")
		})
	}
}

func testOverview(t *testing.T, b *browser, server *harness.Server) {
	c := server.Dial(t)
	b.see("#link", "Live")
	require.Empty(t, b.text("#login, #logout, #replicas-card, #cluster-link"))
	c.Pipeline([]string{"CONFIG", "SET", "slowlog-log-slower-than", "0"}, []string{"SET", markup, "v"}, []string{"CONFIG", "SET", "slowlog-log-slower-than", "10000000"})
	b.see("#slow", "SET "+markupAsText+" v")

	readings := regexp.MustCompile(`^[1-9][\d.K]*\n[\d.]+ [µm]s\n75%\n[\d.]+ [KM]B$`)
	harness.Eventually(t, "the plots read the traffic", func() bool {
		c.Pipeline(slices.Repeat([][]string{{"MGET", markup, markup, markup, "missing"}}, 50)...)
		return readings.MatchString(b.text(".reading"))
	})
	require.Equal(t, "6", b.eval(`document.querySelectorAll("svg").values().reduce((n, svg) =>
		n + new Set(svg.querySelectorAll("polyline").values().map(line => line.classList[0])).size, 0)`), "series drawn")
	b.see("#shards tbody", `^0\s+[\d,]+\s+[01]\s+[\d.]+ K?B\s+1\s+[\d,]+\s+[01]\s+[\d.]+ K?B$`)
	b.see("#hot tbody", "^"+markupAsText+`\s+0\s+[1-9]`)
	b.see("#totals", `Keys\s+1\s`)

	replica := harness.Darter(t, 1)
	replica.Dial(t).Must("REPLICAOF", "127.0.0.1", server.Port)
	b.see("#replicas tbody", `^`+replica.Addr+`\s+online\s+[\d,]+\s+0 B\s+[\d.]+ [µm]?s\s+\d+ s$`)
	b.screenshot("overview")

	server.Kill()
	b.see("#link, #notice", "Offline\nThe server does not answer")
	server.Restart()
	b.see("#link, #totals", `^Live\nKeys\s+0\s`)
}

func testKeys(t *testing.T, b *browser, server *harness.Server) {
	c := server.Dial(t)
	writes := [][]string{
		{"SET", "string" + markup, markup}, {"RPUSH", "list" + markup, markup}, {"SADD", "set" + markup, markup},
		{"ZADD", "zset" + markup, "1.5", markup}, {"XADD", "stream" + markup, "*", markup, markup}, {"HSET", "hash" + markup, markup, markup},
		{"ARSET", "array" + markup, "9007199254740993", markup},
	}
	c.Pipeline(writes...)
	c.Must("SET", "binary\xff\x00", "\xfe\x01", "EX", 7260)
	c.Must("SET", "right\u202eleft", strings.Repeat("€", 30_000))
	b.click("nav a", "Keys")
	b.see("#found-count", "^9 found$")

	b.click("#found button", `binary\xff\x00`)
	b.see("#detail", `(?s)Expires in\s+2 h.*\\xfe\\x01$`)
	b.click("#found button", `right\u{202e}left`)
	b.see("#detail", `€€€\s+Showing 65,536 of 90,000`)
	for _, write := range writes {
		b.click("#found button", write[1])
		b.see("#detail", `(?s)^`+regexp.QuoteMeta(write[1])+`\s+Type\s+`+strings.TrimSuffix(write[1], markup)+`\s.*`+markupAsText)
	}
	b.see("#detail", `9007199254740993`)
	b.screenshot("keys")

	c.Must("HSETEX", "hash"+markup, "EX", 7260, "FIELDS", 1, "brief\xff", "value")
	b.click("#found button", "hash"+markup)
	b.see("#detail", `(?si)Field\s+Value\s+Expires in\s.*never\s+brief\\xff\s+value\s+2 h`)

	var many [][]string
	for i := range 300 {
		many = append(many, []string{"SET", fmt.Sprint("many:", i), "v"})
	}
	c.Pipeline(many...)
	b.submit("#pattern", "many:*")
	b.see("#found-count", "found so far")
	b.click("#more", "Scan more")
	b.see("#found-count", "^300 found$")
	b.submit("#pattern", "none:*")
	b.see("#found", "No key matches")
}

func testCommands(t *testing.T, b *browser, server *harness.Server) {
	b.click("nav a", "Command")
	b.see("#prompt", "db 0")
	for _, step := range [][2]string{
		{"select 2", "OK"},
		{`SET "a \"key\"\xff" '` + markup + `'`, "OK"},
		{`MGET "a \"key\"\xff" missing`, `1) "` + markup + `"` + "\n2) (nil)"},
		{"INCRBY n 9007199254740993", "(integer) 9007199254740993"},
		{"<b>", "(error) ERR unknown command '<b>'"},
		{`GET "open`, "A quote is not closed, or no space follows it."},
		{"MULTI", "Send MULTI together with its EXEC: Shift+Enter adds a line."},
		{"MULTI\nLRANGE l 0 1\nEXEC", "OK\nQUEUED\n1) (empty array)"},
		{"MONITOR", "monitor needs a RESP connection"},
	} {
		b.submit("#line", step[0])
		b.see("#transcript > :last-child .reply", "^"+regexp.QuoteMeta(step[1])+"$")
	}
	b.screenshot("command")
	b.call("Input.dispatchKeyEvent", object{"type": "keyDown", "key": "ArrowUp"}, nil)
	require.Equal(t, "MONITOR", b.eval(`document.getElementById("line").value`))

	c := server.Dial(t)
	c.Must("SELECT", 2)
	require.Equal(t, markup, c.Do("GET", "a \"key\"\xff").Text)
}

func testLogin(t *testing.T, b *browser, server *harness.Server) {
	b.see("#login", "Password")
	b.submit("#password", "wrong")
	b.see("#login-error", "invalid username-password")
	require.Empty(t, b.text("#app"))
	b.screenshot("login")
	b.submit("#password", "pass wörd")
	b.see("#link, #totals", `^Live\nKeys\s+0\s`)
	b.click("#logout", "Log out")
	b.see("#login", "Password")

	c := server.Dial(t)
	c.Must("AUTH", "pass wörd")
	c.Must("ACL", "SETUSER", "viewer", "on", ">secret", "+info")
	b.fill("#user", "viewer")
	b.submit("#password", "secret")
	b.see("#totals, #hot, #slow", `(?s)^Keys\s+0\s.*NOPERM.*NOPERM`)
	c.Must("ACL", "DELUSER", "viewer")
	b.see("#login", "Password")
	require.Empty(t, b.text("#app"))
}
