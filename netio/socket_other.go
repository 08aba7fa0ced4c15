//go:build !linux

package netio

import (
	"errors"

	"golang.org/x/sys/unix"
)

// writeNow writes to a socket that never blocks.
func writeNow(fd int, data []byte) (int, error) { return unix.Write(fd, data) }

// waitingBytes is not known here, so gnet does all the reading.
func waitingBytes(int) int { return 0 }

func setMark(int, int) error { return errors.ErrUnsupported }
