package main

import (
	"fmt"
	"os/exec"
	"strconv"
	"time"
)

// macOS cannot pin a process, so there are no cores to choose from, and the
// report says so.

func allowedCores() ([]int, error) { return nil, nil }

func pinSelf([]int) error { return nil }

func startPinned(cmd *exec.Cmd, _ []int) error { return cmd.Start() }

func cpuTime(pid int) (time.Duration, error) {
	var minutes, seconds float64
	err := ps(pid, "time", "%f:%f", &minutes, &seconds)
	return time.Duration((minutes*60 + seconds) * float64(time.Second)), err
}

func residentBytes(pid int) (int64, error) {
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
