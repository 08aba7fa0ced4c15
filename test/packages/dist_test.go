package packages

import (
	"debug/elf"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestDist(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"dpkg-deb", "node", "npm"} {
		harness.Need(t, program)
	}
	if _, err := os.Stat(root + "/client/ts/node_modules/.package-lock.json"); err != nil {
		harness.Skip(t, "the Node libraries are not installed: run make node-packages")
	}
	dist := t.TempDir()
	run(t, root, "make", "dist", "DIST="+dist, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)

	t.Run("every package has its checksum", func(t *testing.T) {
		require.Equal(t, 3, strings.Count(run(t, dist, "sha256sum", "--check", "SHA256SUMS"), ": OK"))
	})

	t.Run("the archive holds a static server and its completions", func(t *testing.T) {
		unpacked := t.TempDir()
		run(t, unpacked, "tar", "-xzf", only(t, dist, "*.tar.gz"))
		dir := only(t, unpacked, "darter_*")
		binary, err := elf.Open(filepath.Join(dir, "darter"))
		require.NoError(t, err)
		defer binary.Close()
		require.Nil(t, binary.Section(".interp"))
		mainJob(t, harness.Launch{Path: filepath.Join(dir, "darter")})

		run(t, dir, "bash", "-ec", "source completions/darter.bash; complete -p darter")
		require.Contains(t, run(t, dir, filepath.Join(dir, "darter"), "__complete", "--port", "1", "--maxmemory-p"), "--maxmemory-policy\t")
		require.Contains(t, run(t, dir, filepath.Join(dir, "darter"), "__complete", "ver"), "version\t")
	})

	t.Run("the deb's unit starts a server that survives a crash", func(t *testing.T) {
		unpacked := t.TempDir()
		run(t, unpacked, "dpkg-deb", "--raw-extract", only(t, dist, "*.deb"), ".")
		unit := read(t, unpacked, "usr/lib/systemd/system/darter.service")
		program, file, _ := strings.Cut(last(t, `^ExecStart=(.+)`, unit), " ")
		require.Equal(t, file+"\n", read(t, unpacked, "DEBIAN/conffiles"))
		require.Equal(t, "/var/lib/"+last(t, `^StateDirectory=(.+)`, unit), last(t, `^dir (.+)`, read(t, unpacked, file)))
		for _, script := range []string{"postinst", "prerm", "postrm"} {
			run(t, unpacked, "sh", "-n", "DEBIAN/"+script)
		}

		server := mainJob(t, harness.Launch{Path: unpacked + program, File: unpacked + file})
		server.Dial(t).Expect(":1", "INCR", "visits")
		server.Kill()
		server.Restart()
		server.Dial(t).Expect(":2", "INCR", "visits")
	})

	t.Run("a new npm project uses the tarball as ESM and as CommonJS, with types", func(t *testing.T) {
		project := t.TempDir()
		require.NoError(t, os.CopyFS(project, os.DirFS("testdata/project")))
		run(t, project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts", only(t, dist, "*.tgz"))
		tools, err := filepath.Abs(root + "/client/ts/node_modules")
		require.NoError(t, err)
		run(t, project, "node", tools+"/typescript/bin/tsc", "--typeRoots", tools+"/@types")
		url := "redis://" + harness.Darter(t, 1).Addr
		require.Equal(t, "loaded by ESM\n", run(t, project, "node", "main.mjs", url))
		require.Equal(t, "loaded by ESM\n", run(t, project, "node", "main.cjs", url))
	})
}
