package console

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/test/harness"
)

var clusterFlags = []string{"--cluster-enabled", "yes", "--cluster-replicas", "0", "--cluster-node-timeout", "3000", "--cluster-migration-rate", "256kb"}

func testCluster(t *testing.T, b *browser, server *harness.Server) {
	b.see("#cluster-link", "Cluster")
	b.click("nav a", "Cluster")
	b.see("#groups", `^Group 1 · 16,384 slots\s+serving[\s\S]*`+server.Addr+`\s+primary\s+leader`)

	var writes [][]string
	for i := range 4000 {
		writes = append(writes, []string{"SET", fmt.Sprint("key", i), strings.Repeat("v", 3000)})
	}
	server.Dial(t).Pipeline(writes...)
	second := harness.Darter(t, 1, "--cluster-join", server.Addr, "--cluster-zone", markup)
	b.see("#moves tbody", `^1 → 2\s+8,192\s`)
	const spans = `[...document.querySelectorAll(".slots div")].map(s => [s.className, s.style.left, s.style.width].join(" ")).join()`
	require.Equal(t, "owned 0% 100%,moving 50% 50%", b.eval(spans))
	b.screenshot("cluster")

	server.Dial(t).Must("CONFIG", "SET", "cluster-migration-rate", "0")
	b.see("#cluster-totals", `at rest\s+Nodes\s+2 of 2 up[\s\S]*1 done`)
	b.see("#groups", `Group 2 · 8,192 slots[\s\S]*`+second.Addr+`\s+primary\s+`+markupAsText)
	require.Equal(t, "owned 0% 50%,owned 50% 50%", b.eval(spans))
	require.Empty(t, b.text("#moves-card"))
	require.Empty(t, b.text("#problems-card"))
	b.see("#groups", `leader\s+`+regexp.QuoteMeta(engine.Version))

	second.Kill()
	b.see("#problems tbody", `^critical\s+lost_slots\s+Group 2 is lost.*\s+Start `+second.Addr)
	b.screenshot("problems")
	b.click("nav a", "Overview")
	b.see("#problems-link", `^Group 2 is lost`)
}
