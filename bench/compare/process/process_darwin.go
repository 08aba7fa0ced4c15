package process

import (
	"fmt"
	"os/exec"
	"strconv"
	"time"
)

// macOS cannot pin a process, so there are no cores to choose from, and the
// report says so.

// AllowedCores lists the cores that this process may run on, or none where it cannot be pinned.
func AllowedCores() ([]int, error) { return nil, nil }

// PinSelf does nothing here.
func PinSelf([]int) error { return nil }

// StartPinned starts a command, on any core.
func StartPinned(cmd *exec.Cmd, _ []int) error { return cmd.Start() }

// CPUTime is the user and system time of all the process's threads.
func CPUTime(pid int) (time.Duration, error) {
	var minutes, seconds float64
	err := ps(pid, "time", "%f:%f", &minutes, &seconds)
	return time.Duration((minutes*60 + seconds) * float64(time.Second)), err
}

// ResidentBytes is the process's resident memory.
func ResidentBytes(pid int) (int64, error) {
	var kilobytes int64
	err := ps(pid, "rss", "%d", &kilobytes)
	return kilobytes << 10, err
}

func ps(pid int, column, format string, into ...any) error {
	out, err := exec.Command("ps", "-o", column+"=", "-p", strconv.Itoa(pid)).Output()
	if err == nil {
		_, err = fmt.Sscanf(string(out), format, into...)
	}
	return err
}

// DataBytes is ResidentBytes, since the pages of files cannot be told apart here.
func DataBytes(pid int) (int64, error) { return ResidentBytes(pid) }
