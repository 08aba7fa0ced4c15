// Package layout holds the house rules that a test can check.
package layout

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/darterdb/darter/"

// generated is the gRPC code, which the server and the client share.
const generated = module + "netio/httpapi/rpc/darterv1"

// mayImport lists, for each top-level folder, the others that it may import.
var mayImport = map[string][]string{
	"cmd":     {"bench", "netio", "cluster", "persist", "engine", "resp"},
	"netio":   {"persist", "engine", "shard", "resp"},
	"cluster": {"persist", "engine", "shard", "resp"},
	"persist": {"engine", "shard", "resp"},
	"engine":  {"shard", "resp"},
	"shard":   {},
	"resp":    {},
	"client":  {},
	"bench":   {"netio", "engine", "resp"},
	"test":    {},
}

func TestImportsPointDown(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	require.NoError(t, err)
	folderOf := func(path string) string {
		folder, _, _ := strings.Cut(strings.TrimPrefix(path, module), "/")
		return folder
	}
	packages := 0
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		from := folderOf(paths[0])
		require.Contains(t, mayImport, from, "a new top-level folder")
		for _, imported := range paths[1:] {
			if to := folderOf(imported); strings.HasPrefix(imported, module) && to != from && imported != generated {
				require.True(t, slices.Contains(mayImport[from], to), "%s imports %s", paths[0], imported)
			}
		}
		packages++
	}
	require.Greater(t, packages, len(mayImport))
}
