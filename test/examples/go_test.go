package examples

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// The one block that is a whole program is main.go. The others run before it, and all say what they print.
func TestTheGoExamplesRunInANewModuleThatCompilesNoServer(t *testing.T) {
	t.Parallel()
	const module = "github.com/darterdb/darter"
	dir, port := t.TempDir(), strconv.Itoa(harness.FreePort(t))
	server := harness.Darter(t, 2, "--http-port", port)
	addresses := strings.NewReplacer("localhost:6379", server.Addr, "localhost:8080", "127.0.0.1:"+port)
	write := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(addresses.Replace(text)), 0o644))
	}
	read := func(path string) string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return string(text)
	}
	var program, fragments string
	for _, b := range blocks(t, "go") {
		if strings.HasPrefix(b.text, "package main") {
			require.Empty(t, program, "%s has a second whole program", b.page)
			program = b.text
		} else {
			fragments += fmt.Sprintf("func init() { check(func() error {\n%sreturn nil }()) }\n", b.text)
		}
	}
	write("main.go", program)
	write("fragments.go", read("testdata/fragments.go.txt")+fragments)
	// With the sums at hand, the module cache is enough.
	write("go.sum", read(root+"/go.sum"))
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	run(t, dir, "go", "mod", "init", "newcomer")
	run(t, dir, "go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)

	var want string
	for _, match := range regexp.MustCompile(`// prints (.*\n)`).FindAllStringSubmatch(fragments+program, -1) {
		want += match[1]
	}
	require.Equal(t, want, run(t, dir, "go", "run", "-mod=mod", "."))

	for path := range strings.FieldsSeq(run(t, dir, "go", "list", "-deps", ".")) {
		if own, ok := strings.CutPrefix(path, module+"/"); ok {
			require.Regexp(t, "^client|/darterv1$", own)
		}
	}
}
