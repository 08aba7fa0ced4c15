package headroom

import "golang.org/x/sys/unix"

// Machine returns the size of the machine's memory.
func Machine() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize") // every release has it
	return int64(bytes)
}
