package memory

import "golang.org/x/sys/unix"

func machineBytes() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize") // every release has it
	return int64(bytes)
}
