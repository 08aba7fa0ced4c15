package examples

import (
	"context"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const migratingPage = "migrating.md"

// Each section runs whole, from a fresh start, and each line must print what its comment shows.
func TestEachWayInAndBackWorksAsWritten(t *testing.T) {
	t.Parallel()
	if out, err := isolated(t.Context(), "ip link set lo up").CombinedOutput(); err != nil {
		harness.Skip(t, "this needs ip and the right to make namespaces: %v: %s", err, out)
	}
	prelude, err := os.ReadFile("testdata/migrating.sh")
	require.NoError(t, err)
	page, err := os.ReadFile(root + "/docs/" + migratingPage)
	require.NoError(t, err)
	fence, commented := regexp.MustCompile("(?ms)^```sh\n(.*?)^```$"), regexp.MustCompile(`(?m)^(.*?) +# (.*)$`)
	sections := strings.Split(string(page), "\n## ")[1:]
	require.Len(t, sections, 5)
	for _, section := range sections {
		title, _, _ := strings.Cut(section, "\n")
		script := ""
		for _, match := range fence.FindAllStringSubmatch(section, -1) {
			script += commented.ReplaceAllString(match[1], "prints '$2' $1")
		}
		require.Contains(t, script, "prints", title)
		for _, peer := range []harness.Peer{harness.Redis88, harness.Valkey91} {
			t.Run(title+"/"+peer.String(), func(t *testing.T) {
				t.Parallel()
				programs := []string{
					"BINARY=" + harness.Binary(t), "REDIS=" + peer.Program(t, peer.Package), "CLI=" + peer.Program(t, "redis-cli"),
					"VALKEY=" + harness.Valkey91.Program(t, "valkey-server"),
				}
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				cmd := isolated(ctx, string(prelude)+script)
				cmd.Dir, cmd.Env = t.TempDir(), append(cmd.Env, programs...)
				out, err := cmd.CombinedOutput()
				require.NoError(t, err, "%s\n%s", script, out)
			})
		}
	}
}
