package faults

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const insideVariable = "TEST_IN_NAMESPACES"

// router keeps the namespaces' names in a /run of its own, and drops what goes between the pairs in a set.
const router = `mount --make-rprivate / && mount -t tmpfs tmpfs /run
ip link set lo up
echo 1 > /proc/sys/net/ipv4/ip_forward
nft -f - <<END
table ip faults {
	set cut { type ipv4_addr . ipv4_addr; }
	chain routed { type filter hook forward priority 0; ip saddr . ip daddr @cut drop; }
}
END
`

func host(node int) string { return fmt.Sprintf("10.0.%d.2", node) }

func wiring(node int) string {
	return fmt.Sprintf(`ip netns add n%[1]d
ip link add v%[1]d up type veth peer name eth0 netns n%[1]d
ip address add 10.0.%[1]d.1/24 dev v%[1]d
nsenter --net=/run/netns/n%[1]d ip -batch - <<END
link set lo up
link set eth0 up
address add %[2]s/24 dev eth0
route add default via 10.0.%[1]d.1
END
`, node, host(node))
}

func shell(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	return cmd
}

func mustRun(t *testing.T, script string) {
	t.Helper()
	output, err := shell(script).CombinedOutput()
	require.NoError(t, err, "%s\n%s", script, output)
}

func isolate(cmd *exec.Cmd) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	if os.Getuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	return cmd
}

// inNamespaces runs the body of a top-level test in a process that is the router.
func inNamespaces(t *testing.T, body func()) {
	if os.Getenv(insideVariable) == t.Name() {
		mustRun(t, router)
		body()
		return
	}
	if harness.Rounds(0, 1) == 0 {
		t.Parallel() // the long runs need the machine to themselves
	}
	// Pdeathsig follows the thread that started the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if output, err := isolate(shell(router + wiring(0))).CombinedOutput(); err != nil {
		harness.Skip(t, "this needs ip, nft, nsenter and the right to make namespaces: %v: %s", err, output)
	}
	cmd := isolate(exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=1h", "-test.run=^"+t.Name()+"$"))
	cmd.Env = append(os.Environ(), insideVariable+"="+t.Name(), "TEST_DARTER_BIN="+harness.Binary(t))
	cmd.Stdout = t.Output()
	cmd.Stderr = cmd.Stdout
	require.NoError(t, cmd.Run())
}

// A link is one direction between two nodes.
type link struct{ from, to int }

// cut drops all that goes over some links, and heals the others.
func cut(t *testing.T, links ...link) {
	t.Helper()
	var rules strings.Builder
	rules.WriteString("flush set ip faults cut\n")
	for _, l := range links {
		fmt.Fprintf(&rules, "add element ip faults cut { %s . %s }\n", host(l.from), host(l.to))
	}
	mustRun(t, "nft -f - <<END\n"+rules.String()+"END")
}

// between returns both directions between one node and others.
func between(node int, others ...int) (links []link) {
	for _, other := range others {
		links = append(links, link{node, other}, link{other, node})
	}
	return links
}
