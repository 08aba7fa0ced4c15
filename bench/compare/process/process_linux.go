package process

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// AllowedCores lists the cores that this process may run on, or none where it cannot be pinned.
func AllowedCores() ([]int, error) {
	var set unix.CPUSet
	if err := unix.SchedGetaffinity(0, &set); err != nil {
		return nil, fmt.Errorf("reading the CPU affinity: %w", err)
	}
	var cores []int
	for core := 0; len(cores) < set.Count(); core++ {
		if set.IsSet(core) {
			cores = append(cores, core)
		}
	}
	return cores, nil
}

// pinThread takes 0 for the calling thread.
func pinThread(tid int, cores []int) error {
	var set unix.CPUSet
	for _, core := range cores {
		set.Set(core)
	}
	if err := unix.SchedSetaffinity(tid, &set); err != nil {
		return fmt.Errorf("pinning to cores %v: %w", cores, err)
	}
	return nil
}

// PinSelf moves every thread of this process; new ones inherit their cores.
func PinSelf(cores []int) error {
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		return err
	}
	for _, thread := range threads {
		tid, err := strconv.Atoi(thread.Name())
		if err == nil {
			err = pinThread(tid, cores)
		}
		if err != nil && !errors.Is(err, unix.ESRCH) {
			return err
		}
	}
	return nil
}

// StartPinned forks from a thread that is on the cores, so that the child sees
// only them from its first instruction. The child dies if this process does.
func StartPinned(cmd *exec.Cmd, cores []int) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := AllowedCores()
	if err != nil {
		return err
	}
	if err := pinThread(0, cores); err != nil {
		return err
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	return errors.Join(cmd.Start(), pinThread(0, home))
}

// CPUTime is the user and system time of all the process's threads.
func CPUTime(pid int) (time.Duration, error) {
	const schedulerClock = 2
	var t unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &t) // the id that clock_getcpuclockid makes
	return time.Duration(t.Nano()), err
}

// ResidentBytes is the process's resident memory.
func ResidentBytes(pid int) (int64, error) {
	resident, _, err := readStatm(pid)
	return resident, err
}

// DataBytes is its resident memory without the pages of files, such as the program's own code.
func DataBytes(pid int) (int64, error) {
	resident, files, err := readStatm(pid)
	return resident - files, err
}

func readStatm(pid int) (resident, files int64, err error) {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err != nil {
		return 0, 0, err
	}
	var size int64
	_, err = fmt.Sscan(string(statm), &size, &resident, &files)
	page := int64(os.Getpagesize())
	return resident * page, files * page, err
}
