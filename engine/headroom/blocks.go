package headroom

import "syscall"

// Under ulimit -d it is mappings that count. Go never unmaps its heap, and maps more whenever
// no run of idle pages is long enough. So the sum of the idle pages does not say what fits.

const (
	// runtimeBytes must stay unmapped, for the runtime's own tables and the steps in which its heap grows.
	runtimeBytes = 16 << 20
	// A block leaves more than that, so that granting one does not make the rest unusable.
	blockMargin = runtimeBytes + 2*LargeBytes
)

// unmappedBytes returns how much more the process may map, if there is a limit.
func unmappedBytes() (bytes int64, limited bool) {
	if min(rlimit(syscall.RLIMIT_DATA), rlimit(syscall.RLIMIT_AS)) == unlimited {
		return 0, false
	}
	p := usage()
	return mappable(p) - p.mapped - addressStep(), true
}

// addressStep is what cannot be counted on under ulimit -v, since Go reserves its heap's addresses 64 MB at a time.
func addressStep() int64 {
	if rlimit(syscall.RLIMIT_AS) == unlimited {
		return 0
	}
	return 64 << 20
}

// hasBlock reports whether the heap could get so many bytes in one piece, supposing that the memory is there.
func hasBlock(bytes int64) bool {
	if bytes < LargeBytes {
		return true
	}
	unmapped, limited := unmappedBytes()
	return !limited || bytes+blockMargin <= unmapped || bytes <= longestIdleRun()
}

// reuseSlack returns how much longer to make a block, so that its run will hold another
// of the size even after small objects have taken a few of its pages.
func reuseSlack(bytes int) int {
	slack := bytes / 16
	if unmapped, limited := unmappedBytes(); !limited || int64(bytes+slack)+margin() > unmapped {
		return 0
	}
	return slack
}

// usable is the free memory, or none if the heap can neither grow nor find a long run of pages.
func usable() int64 {
	if unmapped, limited := unmappedBytes(); limited && unmapped < runtimeBytes && longestIdleRun() < 2*LargeBytes {
		return 0
	}
	return free() - addressStep()
}
