package netio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// writeNow writes to a socket that never blocks. So the scheduler need not be
// told, and sendto skips the file layer that write goes through.
func writeNow(fd int, data []byte) (int, error) {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)), unix.MSG_NOSIGNAL, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// waitingBytes returns how much has arrived on a socket and not been read.
func waitingBytes(fd int) int {
	n, err := unix.IoctlGetUint32(fd, unix.SIOCINQ)
	if err != nil {
		return 0
	}
	return int(n)
}

func setMark(fd, mark int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, mark) }
