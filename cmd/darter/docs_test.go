package main

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/reference"
)

var update = flag.Bool("update", false, "rewrite the generated pages of docs/")

// This test lives here because only a whole node has the commands and settings of every layer.
func TestGeneratedPagesAreCurrent(t *testing.T) {
	e := newNode().engine
	for name, want := range map[string]string{
		"commands.md":      reference.Commands(e),
		"configuration.md": reference.Settings(e.Config),
	} {
		path := filepath.Join("..", "..", "docs", name)
		if *update {
			require.NoError(t, os.WriteFile(path, []byte(want), 0o644))
		}
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, want, string(got), "docs/%s is stale: run `make docs`", name)
	}
}
