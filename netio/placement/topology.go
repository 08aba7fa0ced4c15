// Package placement decides which core runs each shard and which NUMA node holds
// its memory. It reads the machine from sysfs, procfs and cpuid. Where those are
// missing it sees one node of equal CPUs; pinning and NUMA policies need Linux.
package placement

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine/cgroup"
)

type cpu struct {
	id, socket, core, node int
}

type topology struct {
	cpus  []cpu // those that this process may run on, by id
	quota int   // the cores' worth of time that its cgroup grants; 0 for no limit
	// memoryNodes leaves out nodes that have only CPUs.
	memoryNodes []int
}

// UsableCores is how many cores this process can keep busy: the CPUs of its
// affinity mask, or its cgroup's quota rounded up if that is less.
func UsableCores() int { return thisMachine().usableCores() }

func thisMachine() topology { return readTopology(os.DirFS("/"), allowedCPUs()) }

func (t topology) usableCores() int {
	if t.quota > 0 {
		return min(t.quota, len(t.cpus))
	}
	return len(t.cpus)
}

func readTopology(root fs.FS, allowed []int) topology {
	const nodeDir = "sys/devices/system/node"
	nodeOf := map[int]int{}
	for _, node := range readList(root, nodeDir+"/online") {
		for _, id := range readList(root, fmt.Sprintf("%s/node%d/cpulist", nodeDir, node)) {
			nodeOf[id] = node
		}
	}
	t := topology{quota: cgroup.Cores(root), memoryNodes: readList(root, nodeDir+"/has_memory")}
	for _, id := range allowed {
		dir := fmt.Sprintf("sys/devices/system/cpu/cpu%d/topology", id)
		t.cpus = append(t.cpus, cpu{
			id:     id,
			socket: readNumber(root, path.Join(dir, "physical_package_id"), 0),
			core:   readNumber(root, path.Join(dir, "core_id"), id),
			node:   nodeOf[id],
		})
	}
	if len(t.memoryNodes) == 0 {
		t.memoryNodes = t.cpuNodes()
	}
	return t
}

// cpuNodes lists the nodes that have a usable CPU.
func (t topology) cpuNodes() []int {
	var nodes []int
	for _, c := range t.cpus {
		nodes = append(nodes, c.node)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (t topology) ids(keep func(cpu) bool) []int {
	var ids []int
	for _, c := range t.cpus {
		if keep(c) {
			ids = append(ids, c.id)
		}
	}
	return ids
}

// readText gives "" for a file that is missing or hidden, as many are in a container.
func readText(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name)
	return strings.TrimSpace(string(data))
}

func readNumber(root fs.FS, name string, fallback int) int {
	if n, err := strconv.Atoi(readText(root, name)); err == nil && n >= 0 {
		return n
	}
	return fallback
}

func readList(root fs.FS, name string) []int {
	list, _ := parseList(readText(root, name))
	return list
}

// countedCPUs numbers the CPUs from 0, for a system that tells only how many there are.
func countedCPUs() []int {
	ids := make([]int, runtime.NumCPU())
	for i := range ids {
		ids[i] = i
	}
	return ids
}
