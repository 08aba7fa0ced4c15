// Package cgroup reads the limits that Linux's control groups, of either version,
// put on this process. Each function takes the root of the file system, and gives
// the tightest limit of the process's group and those above it, or 0 for none.
package cgroup

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Cores returns the CPU quota, in cores rounded up.
func Cores(root fs.FS) int { return int(tightestLimit(root, "cpu", coresV1, coresV2)) }

// Memory returns the memory limit, in bytes. Past memory.high the kernel all but stops the process, so that is one too.
func Memory(root fs.FS) int64 {
	return tightestLimit(root, "memory", bytesIn("memory.limit_in_bytes"), bytesIn("memory.max", "memory.high"))
}

// A reader gives the limit of the group in a directory, or 0.
type reader func(root fs.FS, dir string) int64

func tightestLimit(root fs.FS, controller string, v1, v2 reader) int64 {
	groups := read(root, "proc/self/cgroup")
	var tightest int64
	for line := range strings.Lines(read(root, "proc/self/mountinfo")) {
		// id parent device root mountpoint options [tags...] - type source options
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 3 {
			continue
		}
		listedAs, limitOf := "", v2
		if kind[0] == "cgroup" && listHas(kind[2], controller) {
			listedAs, limitOf = controller, v1
		} else if kind[0] != "cgroup2" {
			continue
		}
		// A container sees its own group mounted as the root.
		group, inside := strings.CutPrefix(groupOf(groups, listedAs), mount[3])
		if !inside {
			group = ""
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			limit := limitOf(root, path.Join(".", mount[4], group))
			if limit > 0 && (tightest == 0 || limit < tightest) {
				tightest = limit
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

func read(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name)
	return strings.TrimSpace(string(data))
}

// bytesIn reads the lowest of the limits in some files.
func bytesIn(files ...string) reader {
	return func(root fs.FS, dir string) (lowest int64) {
		for _, file := range files {
			bytes, _ := strconv.ParseInt(read(root, path.Join(dir, file)), 10, 64)
			if bytes > 0 && (lowest == 0 || bytes < lowest) {
				lowest = bytes
			}
		}
		return lowest
	}
}

func coresV1(root fs.FS, dir string) int64 {
	return wholeCores(read(root, path.Join(dir, "cpu.cfs_quota_us")), read(root, path.Join(dir, "cpu.cfs_period_us")))
}

func coresV2(root fs.FS, dir string) int64 {
	quota, period, _ := strings.Cut(read(root, path.Join(dir, "cpu.max")), " ")
	return wholeCores(quota, period)
}

// wholeCores gives 0 for the quotas that mean no limit: "max", -1 and none at all.
func wholeCores(quotaMicros, periodMicros string) int64 {
	quota, _ := strconv.Atoi(quotaMicros)
	period, _ := strconv.Atoi(periodMicros)
	if quota <= 0 || period <= 0 {
		return 0
	}
	return int64((quota-1)/period + 1)
}
