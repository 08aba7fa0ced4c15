package load

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// poller is a level-triggered epoll set.
type poller struct {
	fd     int
	events [maxEvents]unix.EpollEvent
}

func newPoller() (*poller, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return &poller{fd: fd}, err
}

func (p *poller) add(fd, index int) error {
	return unix.EpollCtl(p.fd, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(index)})
}

func (p *poller) watchWrites(fd, index int, on bool) error {
	e := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(index)}
	if on {
		e.Events |= unix.EPOLLOUT
	}
	return unix.EpollCtl(p.fd, unix.EPOLL_CTL_MOD, fd, &e)
}

func (p *poller) wait(timeout time.Duration) (int, error) {
	return unix.EpollWait(p.fd, p.events[:], int(timeout.Milliseconds()))
}

// event reports errors and hang-ups as readable, so that a read finds the cause.
func (p *poller) event(i int) event {
	e := &p.events[i]
	return event{int(e.Fd), e.Events&^unix.EPOLLOUT != 0, e.Events&unix.EPOLLOUT != 0}
}

// The sockets never block, so the scheduler need not hear of these calls.
// recvfrom and sendto skip the file layer that read and write go through.

func read(fd int, p []byte) (int, unix.Errno) { return transfer(unix.SYS_RECVFROM, fd, p, 0) }

func write(fd int, p []byte) (int, unix.Errno) {
	return transfer(unix.SYS_SENDTO, fd, p, unix.MSG_NOSIGNAL)
}

func transfer(call uintptr, fd int, p []byte, flags uintptr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&p[0])), uintptr(len(p)), flags, 0, 0)
	return int(n), errno
}
