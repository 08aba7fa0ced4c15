package examples

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

var (
	// Lines that build, install or profile are not run here.
	runnable = regexp.MustCompile(`^(\w+=\S+ )*((bin/)?darter\b( |$)|redis-cli |curl |cp -r |mkdir [\w ]+$|make run\b)`)
	// Nor are a synopsis, and a line that needs the reader's certificates.
	notRunnable = regexp.MustCompile(`\[FILE\]|--cacert`)
	ownFiles    = strings.NewReplacer("/etc/darter.conf", "redis.conf", "/var/lib/darter", "data")
)

// isolated has its own loopback, so the examples keep their ports, and its own processes, which end with it.
func isolated(ctx context.Context, script string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "bash", "-c", script)
	cmd.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID}
	if os.Getuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	return cmd
}

func TestTheShellExamplesSucceed(t *testing.T) {
	t.Parallel()
	harness.Need(t, "redis-cli")
	harness.Need(t, "curl")
	if out, err := isolated(t.Context(), "ip link set lo up").CombinedOutput(); err != nil {
		harness.Skip(t, "this needs ip and the right to make namespaces: %v: %s", err, out)
	}
	prelude, err := os.ReadFile("testdata/prelude.sh")
	require.NoError(t, err)
	scripts := map[string]string{}
	for _, b := range blocks(t, "sh") {
		if b.page == migratingPage {
			continue
		}
		if strings.Contains(b.text, "/var/lib/darter") {
			scripts[b.page] += "make_data\n"
		}
		rescues := strings.Contains(b.text, "/set-aside/")
		if rescues {
			scripts[b.page] += "make_set_aside\n"
		}
		for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", "")) {
			if runnable.MatchString(strings.TrimSpace(line)) && !notRunnable.MatchString(line) {
				scripts[b.page] += ownFiles.Replace(line)
			}
		}
		if rescues {
			scripts[b.page] += "check_rescued\n"
		}
	}
	require.Contains(t, scripts, "http-api.md")
	var group sync.WaitGroup
	for page, script := range scripts {
		group.Go(func() {
			t.Run(page, func(t *testing.T) {
				binary := harness.Binary(t)
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				cmd := isolated(ctx, string(prelude)+script)
				cmd.Dir, cmd.Env = t.TempDir(), append(cmd.Env, "BINARY="+binary)
				out, err := cmd.CombinedOutput()
				require.NoError(t, err, "%s\n%s", script, out)
			})
		})
	}
	group.Wait()
}
