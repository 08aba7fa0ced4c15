// Package examples runs the examples in the README and the docs, and the example service.
package examples

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const root = "../.."

type block struct{ page, text string }

// blocks returns the code blocks that are marked with a language.
func blocks(t *testing.T, language string) (found []block) {
	top, err := filepath.Glob(root + "/README.md")
	require.NoError(t, err)
	pages, err := filepath.Glob(root + "/docs/*.md")
	require.NoError(t, err)
	fence := regexp.MustCompile("(?ms)^```" + language + "\n(.*?)^```$")
	for _, page := range append(top, pages...) {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, match := range fence.FindAllStringSubmatch(string(text), -1) {
			found = append(found, block{filepath.Base(page), match[1]})
		}
	}
	require.NotEmpty(t, found)
	return found
}

// run returns what a program prints.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%s %s\n%s%s", program, args, out, &stderr)
	return string(out)
}
