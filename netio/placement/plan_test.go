package placement

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

type files map[string]string

func (f files) tree() fstest.MapFS {
	tree := fstest.MapFS{}
	for name, text := range f {
		tree[name] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return tree
}

// twoSockets has two cores of two threads on each socket. Its nodes are 0 and 2.
func twoSockets(changes files, allowed ...int) topology {
	f := files{
		"sys/devices/system/node/online":        "0,2",
		"sys/devices/system/node/has_memory":    "0,2",
		"sys/devices/system/node/node0/cpulist": "0-1,4-5",
		"sys/devices/system/node/node2/cpulist": "2-3,6-7",
	}
	for id := range 8 {
		dir := fmt.Sprintf("sys/devices/system/cpu/cpu%d/topology/", id)
		f[dir+"physical_package_id"], f[dir+"core_id"] = fmt.Sprint(id/2%2), fmt.Sprint(id%2)
	}
	maps.Copy(f, changes)
	return readTopology(f.tree(), allowed)
}

func described(t *testing.T, machine topology, shards int, cpus, numa string) string {
	p, err := newPlan(machine, shards, cpus, numa)
	require.NoError(t, err)
	var out strings.Builder
	p.Describe(&out)
	return strings.Join(strings.Fields(strings.ReplaceAll(out.String(), "\n", "|")), " ")
}

func TestShardsTakeTheListedCPUsInTurnAndTheirNodes(t *testing.T) {
	out := described(t, twoSockets(nil, 0, 1, 2, 4, 6, 7), 3, "7,4", "local")
	require.Contains(t, out, "allowed cpus: 6 (physical cores: 4)|node 0: cpus 0-1,4|node 2: cpus 2,6-7|")
	require.Contains(t, out, "|0 7 1 1 node 2|1 4 0 0 node 0|2 7 1 1 node 2|")
}

func TestInterleavingUsesEveryNodeWithMemory(t *testing.T) {
	require.Contains(t, described(t, twoSockets(nil, 0), 1, "", "interleave"), "|0 any - - interleaved over nodes 0,2|")
}

func TestAShardOnANodeWithoutMemoryUsesTheNearest(t *testing.T) {
	machine := twoSockets(files{"sys/devices/system/node/has_memory": "0"}, 0, 2)
	require.Contains(t, described(t, machine, 1, "2", "local"), "|0 2 1 0 nearest node|")
}

func TestAMachineWithoutSysfsIsOneNode(t *testing.T) {
	out := described(t, readTopology(fstest.MapFS{}, []int{0, 1}), 1, "1", "local")
	require.Contains(t, out, "node 0: cpus 0-1|cgroup limit: none|usable cores: 2|")
	require.Contains(t, out, "|0 1 0 1 node 0|")
}

func TestTheDefaultPlanLeavesThreadsAndMemoryAlone(t *testing.T) {
	p, err := NewPlan(2, "", "off")
	require.NoError(t, err)
	require.False(t, p.Pinned())
	require.NoError(t, p.Pin(1))
	require.Nil(t, p.MemoryBinder(1))
}

func TestBadPlansNameTheCause(t *testing.T) {
	machine := twoSockets(nil, 0, 1, 2)
	for cpus, cause := range map[string]string{
		"3": "may not use CPU 3, only 0-2", "0,0-1": "CPU 0 is listed twice", "2-1": `"2-1" is not`,
		"0,": `"" is not`, "-1": `"-1" is not`, "0-2:0": `"0-2:0" is not`, "0-99999999999": "below 8192",
	} {
		_, err := newPlan(machine, 1, cpus, "off")
		require.ErrorContains(t, err, cause)
	}
	_, err := newPlan(machine, 1, "", "near")
	require.ErrorContains(t, err, `"near" is not off, local or interleave`)
}

func TestListsReadBackAsWritten(t *testing.T) {
	list, err := parseList("9, 0-6:3")
	require.NoError(t, err)
	require.Equal(t, []int{9, 0, 3, 6}, list)
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfNDistinct(rapid.IntRange(0, 12), 1, 10, rapid.ID).Draw(t, "cpus")
		got, err := parseList(formatList(want))
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
}

func TestCgroupsLimitTheUsableCores(t *testing.T) {
	v2 := func(parent, own string) files {
		return files{
			"proc/self/mountinfo":       "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw",
			"proc/self/cgroup":          "0::/a/b",
			"sys/fs/cgroup/a/cpu.max":   parent,
			"sys/fs/cgroup/a/b/cpu.max": own,
		}
	}
	v1 := func(quota string) files {
		return files{
			"proc/self/mountinfo":                         "31 20 0:27 /docker/x /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct",
			"proc/self/cgroup":                            "5:cpuset:/\n4:cpu,cpuacct:/docker/x",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us":  quota,
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
		}
	}
	for name, c := range map[string]struct {
		files files
		want  int
	}{
		"no limit":          {v2("max 100000", "max 100000"), 4},
		"rounded up":        {v2("max 100000", "150000 100000"), 2},
		"tighter parent":    {v2("10000 100000", "300000 100000"), 1},
		"more than allowed": {v2("max 100000", "900000 100000"), 4},
		"v1 container":      {v1("300000"), 3},
		"v1 no limit":       {v1("-1"), 4},
	} {
		require.Equal(t, c.want, twoSockets(c.files, 0, 1, 2, 3).usableCores(), name)
	}
}
