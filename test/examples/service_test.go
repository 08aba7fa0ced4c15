package examples

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestTheExampleServiceCachesSQLite(t *testing.T) {
	t.Parallel()
	harness.Need(t, "gcc")
	sqlite, dir := harness.Need(t, "sqlite3"), t.TempDir()
	if _, err := os.Stat("/usr/include/sqlite3.h"); err != nil {
		harness.Skip(t, "libsqlite3-dev is not installed")
	}
	// The system's SQLite saves a minute of compiling the driver's own.
	binary, db := filepath.Join(dir, "shop"), filepath.Join(dir, "shop.db")
	run(t, root+"/client/example", "env", "CGO_ENABLED=1", "go", "build", "-tags", "libsqlite3", "-o", binary, ".")
	server, addr := harness.Darter(t, 2), fmt.Sprint("127.0.0.1:", harness.FreePort(t))
	service := exec.CommandContext(t.Context(), binary, "-darter", "redis://"+server.Addr, "-db", db, "-listen", addr)
	service.Stderr = t.Output()
	require.NoError(t, service.Start())
	t.Cleanup(func() { _ = service.Wait() })

	call := func(method, path, body string) string {
		request, err := http.NewRequest(method, "http://"+addr+path, strings.NewReader(body))
		require.NoError(t, err)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err.Error()
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return fmt.Sprint(response.StatusCode, " ", strings.TrimSpace(string(text)))
	}
	query := func(sql string) string {
		return strings.TrimSpace(run(t, dir, sqlite, "-cmd", ".timeout 10000", db, sql))
	}
	harness.Eventually(t, "the service answers", func() bool { return strings.HasPrefix(call("GET", "/products/1", ""), "404") })

	call("PUT", "/products/1", `{"name":"tea","stock":5}`)
	require.Equal(t, "1|tea|5", query("SELECT * FROM products"))
	query("UPDATE products SET name = 'green tea'")
	require.Equal(t, `200 {"name":"tea","stock":5}`, call("GET", "/products/1", ""), "the cache answers")

	require.Equal(t, `200 ["d1"]`, call("POST", "/restock", `{"d1":{"product":"1","amount":2}}`))
	require.Equal(t, `200 ["d2"]`, call("POST", "/restock", `{"d1":{"product":"1","amount":2},"d2":{"product":"1","amount":3}}`))
	require.Equal(t, `200 {"name":"green tea","stock":10}`, call("GET", "/products/1", ""))

	call("PUT", "/carts/ann", `{"1":2}`)
	require.Equal(t, `200 {"1":2}`, call("GET", "/carts/ann", ""))
	harness.Eventually(t, "the cart is in SQLite", func() bool { return query("SELECT items FROM carts") == `{"1":2}` })

	require.Contains(t, call("PUT", "/products/2", `{`), "400 ")
	harness.Eventually(t, "edits are limited", func() bool { return strings.HasPrefix(call("PUT", "/products/2", `{}`), "429") })

	require.NoError(t, service.Process.Signal(syscall.SIGTERM))
	require.NoError(t, service.Wait())
	require.Equal(t, "3", server.Ask("GET", "counter:views:0").Text)
}
