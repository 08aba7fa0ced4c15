package load

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// poller is a level-triggered kqueue.
type poller struct {
	fd      int
	indexOf map[uint64]int // by socket
	events  [maxEvents]unix.Kevent_t
}

func newPoller() (*poller, error) {
	fd, err := unix.Kqueue()
	return &poller{fd: fd, indexOf: map[uint64]int{}}, err
}

func (p *poller) add(fd, index int) error {
	p.indexOf[uint64(fd)] = index
	return p.change(fd, unix.EVFILT_READ, unix.EV_ADD)
}

func (p *poller) watchWrites(fd, _ int, on bool) error {
	if on {
		return p.change(fd, unix.EVFILT_WRITE, unix.EV_ADD)
	}
	return p.change(fd, unix.EVFILT_WRITE, unix.EV_DELETE)
}

func (p *poller) change(fd int, filter int16, flags uint16) error {
	_, err := unix.Kevent(p.fd, []unix.Kevent_t{{Ident: uint64(fd), Filter: filter, Flags: flags}}, nil, nil)
	return err
}

func (p *poller) wait(timeout time.Duration) (int, error) {
	limit := unix.NsecToTimespec(timeout.Nanoseconds())
	return unix.Kevent(p.fd, nil, p.events[:], &limit)
}

func (p *poller) event(i int) event {
	e := &p.events[i]
	return event{p.indexOf[e.Ident], e.Filter == unix.EVFILT_READ, e.Filter == unix.EVFILT_WRITE}
}

func read(fd int, p []byte) (int, unix.Errno) { return withErrno(unix.Read(fd, p)) }

func write(fd int, p []byte) (int, unix.Errno) { return withErrno(unix.Write(fd, p)) }

func withErrno(n int, err error) (int, unix.Errno) {
	errno, _ := errors.AsType[unix.Errno](err)
	return n, errno
}
