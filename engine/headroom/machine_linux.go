package headroom

import "golang.org/x/sys/unix"

// Machine returns the size of the machine's memory.
func Machine() int64 {
	var info unix.Sysinfo_t
	_ = unix.Sysinfo(&info) // fails only for a bad address
	return int64(info.Totalram) * int64(info.Unit)
}
