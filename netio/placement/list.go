package placement

import (
	"fmt"
	"strconv"
	"strings"
)

// maxCPUs is the most that Linux can be built for.
const maxCPUs = 8192

// parseList reads taskset's notation, such as "0,2-5,8-15:2", keeping its order.
func parseList(text string) ([]int, error) {
	var list []int
	seen := map[int]bool{}
	for part := range strings.SplitSeq(text, ",") {
		first, last, step, ok := parseRange(strings.TrimSpace(part))
		if !ok {
			return nil, fmt.Errorf("%q is not a CPU or a rising range of CPUs below %d; write a list like 0,2-5", part, maxCPUs)
		}
		for id := first; id <= last; id += step {
			if seen[id] {
				return nil, fmt.Errorf("CPU %d is listed twice", id)
			}
			seen[id] = true
			list = append(list, id)
		}
	}
	return list, nil
}

func parseRange(text string) (first, last, step int, ok bool) {
	ok = true
	number := func(text string) int {
		n, err := strconv.Atoi(text)
		ok = ok && err == nil && n >= 0 && n < maxCPUs
		return n
	}
	from, rest, isRange := strings.Cut(text, "-")
	first = number(from)
	last, step = first, 1
	if isRange {
		to, stride, hasStride := strings.Cut(rest, ":")
		last = number(to)
		if hasStride {
			step = number(stride)
		}
	}
	return first, last, step, ok && first <= last && step > 0
}

// formatList writes runs as ranges.
func formatList(list []int) string {
	var parts []string
	for len(list) > 0 {
		run := 1
		for run < len(list) && list[run] == list[0]+run {
			run++
		}
		part := strconv.Itoa(list[0])
		if run > 1 {
			part += "-" + strconv.Itoa(list[run-1])
		}
		parts = append(parts, part)
		list = list[run:]
	}
	return strings.Join(parts, ",")
}
