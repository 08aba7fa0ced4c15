package placement

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"text/tabwriter"

	"github.com/klauspost/cpuid/v2"
)

// Describe prints what was found of the machine, and where each shard goes.
func (p *Plan) Describe(w io.Writer) {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	describeProcessor(out)
	p.machine.describe(out)
	fmt.Fprintln(out, "\nshard\tcpu\tsocket\tcore\tmemory")
	for shard := range p.shards {
		where := "any\t-\t-"
		if p.Pinned() {
			c := p.cpuOf(shard)
			where = fmt.Sprintf("%d\t%d\t%d", c.id, c.socket, c.core)
		}
		fmt.Fprintf(out, "%d\t%s\t%s\n", shard, where, p.describeMemory(shard))
	}
	out.Flush()
}

func describeProcessor(w io.Writer) {
	size := func(bytes int) string {
		if bytes <= 0 {
			return "unknown"
		}
		return strconv.Itoa(bytes>>10) + " KiB"
	}
	cache := cpuid.CPU.Cache
	fmt.Fprintf(w, "processor:\t%s (%s)\n", cmp.Or(cpuid.CPU.BrandName, "unknown"), runtime.GOARCH)
	fmt.Fprintf(w, "caches:\tL1d %s, L2 %s, L3 %s\n", size(cache.L1D), size(cache.L2), size(cache.L3))
}

func (t topology) describe(w io.Writer) {
	cores := map[[2]int]bool{}
	for _, c := range t.cpus {
		cores[[2]int{c.socket, c.core}] = true
	}
	fmt.Fprintf(w, "allowed cpus:\t%d (physical cores: %d)\n", len(t.cpus), len(cores))
	for _, node := range t.cpuNodes() {
		fmt.Fprintf(w, "node %d:\tcpus %s\n", node, formatList(t.ids(func(c cpu) bool { return c.node == node })))
	}
	quota := "none"
	if t.quota > 0 {
		quota = strconv.Itoa(t.quota)
	}
	fmt.Fprintf(w, "cgroup limit:\t%s\nusable cores:\t%d\n", quota, t.usableCores())
}

func (p *Plan) describeMemory(shard int) string {
	switch nodes := p.nodesOf(shard); {
	case p.numa == numaOff:
		return "system default"
	case len(nodes) == 0:
		return "nearest node"
	case len(nodes) == 1:
		return "node " + formatList(nodes)
	default:
		return "interleaved over nodes " + formatList(nodes)
	}
}
