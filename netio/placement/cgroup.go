package placement

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// cgroupQuota is the tightest CPU limit on this process's cgroup or any above it,
// in cores rounded up. It is 0 if there is none.
func cgroupQuota(root fs.FS) int {
	groups := readText(root, "proc/self/cgroup")
	tightest := 0
	for line := range strings.Lines(readText(root, "proc/self/mountinfo")) {
		// id parent device root mountpoint options [tags...] - type source options
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 3 {
			continue
		}
		controller, limitOf := "", limitV2
		if kind[0] == "cgroup" && listHas(kind[2], "cpu") {
			controller, limitOf = "cpu", limitV1
		} else if kind[0] != "cgroup2" {
			continue
		}
		// A container sees its own group mounted as the root.
		group, inside := strings.CutPrefix(groupOf(groups, controller), mount[3])
		if !inside {
			group = ""
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			cores := limitOf(root, path.Join(".", mount[4], group))
			if cores > 0 && (tightest == 0 || cores < tightest) {
				tightest = cores
			}
			if group == "/" {
				break
			}
		}
	}
	return tightest
}

// groupOf finds a controller in /proc/self/cgroup, where version 2 has the empty name.
func groupOf(groups, controller string) string {
	for line := range strings.SplitSeq(groups, "\n") {
		if fields := strings.SplitN(line, ":", 3); len(fields) == 3 && listHas(fields[1], controller) {
			return fields[2]
		}
	}
	return ""
}

func listHas(list, item string) bool { return slices.Contains(strings.Split(list, ","), item) }

func limitV1(root fs.FS, dir string) int {
	return wholeCores(readText(root, path.Join(dir, "cpu.cfs_quota_us")), readText(root, path.Join(dir, "cpu.cfs_period_us")))
}

func limitV2(root fs.FS, dir string) int {
	quota, period, _ := strings.Cut(readText(root, path.Join(dir, "cpu.max")), " ")
	return wholeCores(quota, period)
}

// wholeCores gives 0 for the quotas that mean no limit: "max", -1 and none at all.
func wholeCores(quotaMicros, periodMicros string) int {
	quota, _ := strconv.Atoi(quotaMicros)
	period, _ := strconv.Atoi(periodMicros)
	if quota <= 0 || period <= 0 {
		return 0
	}
	return (quota-1)/period + 1
}
