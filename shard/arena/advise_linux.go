package arena

import "golang.org/x/sys/unix"

const adviceRelease = unix.MADV_DONTNEED

func adviseHuge(mem []byte, on bool) {
	advice := unix.MADV_NOHUGEPAGE
	if on {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(mem, advice) // a kernel without huge pages refuses, and small pages serve
}
