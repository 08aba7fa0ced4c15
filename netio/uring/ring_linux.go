package uring

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These are from the kernel's interface, linux/io_uring.h.
const (
	opSend           = 26
	enterGetEvents   = 1
	featureSingleMap = 1 << 0
	// featureFastPoll came with Linux 5.7, whose sends honour MSG_DONTWAIT.
	featureFastPoll   = 1 << 5
	offsetSubmissions = 0x10000000
)

type parameters struct {
	submissions, completions uint32
	_                        [3]uint32
	features                 uint32
	_                        [4]uint32
	submit                   struct {
		head, tail, mask, _, _, _, array uint32
		_                                [3]uint32
	}
	complete struct {
		head, tail, mask, _, _, entries uint32
		_                               [4]uint32
	}
}

type submission struct {
	op       uint8
	_        [3]uint8
	fd       int32
	_        uint64
	address  uint64
	length   uint32
	flags    uint32
	userData uint64
	_        [3]uint64
}

type completion struct {
	userData uint64
	result   int32
	_        uint32
}

// Ring is one io_uring. Only one goroutine at a time may use it.
type Ring struct {
	fd       int
	mappings [][]byte

	submissions                *[MaxSends]submission
	submitTail                 *atomic.Uint32
	completions                []completion
	completeHead, completeTail *atomic.Uint32
}

// Open returns a ring that has been seen to send, or says why the system allows none.
func Open() (*Ring, error) {
	var p parameters
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, MaxSends, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil, fmt.Errorf("io_uring_setup: %w", errno)
	}
	r := &Ring{fd: int(fd)}
	err := r.mapQueues(&p)
	if err == nil {
		err = r.try()
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Ring) mapQueues(p *parameters) error {
	if needed := uint32(featureSingleMap | featureFastPoll); p.features&needed != needed {
		return errors.New("io_uring needs Linux 5.7 or later")
	}
	ringBytes := max(p.submit.array+4*p.submissions, p.complete.entries+uint32(unsafe.Sizeof(completion{}))*p.completions)
	rings, err := r.mapPart(0, int(ringBytes))
	if err != nil {
		return err
	}
	submissions, err := r.mapPart(offsetSubmissions, int(unsafe.Sizeof(*r.submissions)))
	if err != nil {
		return err
	}
	r.submissions = (*[MaxSends]submission)(submissions)
	r.submitTail = (*atomic.Uint32)(unsafe.Add(rings, p.submit.tail))
	r.completeHead = (*atomic.Uint32)(unsafe.Add(rings, p.complete.head))
	r.completeTail = (*atomic.Uint32)(unsafe.Add(rings, p.complete.tail))
	r.completions = unsafe.Slice((*completion)(unsafe.Add(rings, p.complete.entries)), p.completions)
	// Each place in the queue always names the submission with the same index.
	indexes := (*[MaxSends]uint32)(unsafe.Add(rings, p.submit.array))
	for i := range indexes {
		indexes[i] = uint32(i)
	}
	return nil
}

func (r *Ring) mapPart(offset int64, size int) (unsafe.Pointer, error) {
	mapping, err := unix.Mmap(r.fd, offset, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, fmt.Errorf("mapping io_uring's queues: %w", err)
	}
	r.mappings = append(r.mappings, mapping)
	return unsafe.Pointer(&mapping[0]), nil
}

// try sends one byte, since a filter of system calls may allow a ring and forbid its use.
func (r *Ring) try() error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(pair[0])
	defer unix.Close(pair[1])
	// The kernel is given an address, so the byte must not be on a stack that may move.
	sends := []Send{{FD: pair[0], Data: trialByte[:]}}
	if _, err := r.Send(sends); err != nil {
		return err
	}
	return sends[0].Err
}

var trialByte [1]byte

// Send makes up to MaxSends sends, whose data must be on the heap and not be empty. It returns how many
// of the first it has made. After an error the ring cannot be used again, and the rest have not been tried.
func (r *Ring) Send(sends []Send) (made int, err error) {
	tail := r.submitTail.Load()
	for i := range sends {
		r.submissions[(tail+uint32(i))%MaxSends] = submission{
			op: opSend, fd: int32(sends[i].FD), flags: unix.MSG_NOSIGNAL | unix.MSG_DONTWAIT, userData: uint64(i),
			address: uint64(uintptr(unsafe.Pointer(&sends[i].Data[0]))), length: uint32(len(sends[i].Data)),
		}
	}
	r.submitTail.Store(tail + uint32(len(sends)))
	for ended := 0; ended < made || made < len(sends) && err == nil; {
		waiting := len(sends) - made
		if err != nil {
			waiting = 0
		}
		// Nothing blocks, so Go's scheduler need not be told.
		taken, _, errno := unix.RawSyscall6(unix.SYS_IO_URING_ENTER, uintptr(r.fd), uintptr(waiting), uintptr(made-ended), enterGetEvents, 0, 0)
		switch errno {
		case 0:
			made += int(taken)
		case unix.EINTR:
		default:
			err = fmt.Errorf("io_uring_enter: %w", errno)
		}
		ended += r.reap(sends)
	}
	runtime.KeepAlive(sends)
	return made, err
}

// reap notes the outcomes that have come, and returns their number.
func (r *Ring) reap(sends []Send) int {
	head, tail := r.completeHead.Load(), r.completeTail.Load()
	for at := head; at != tail; at++ {
		c := &r.completions[at&uint32(len(r.completions)-1)]
		s := &sends[c.userData]
		s.Sent, s.Err = max(int(c.result), 0), nil
		if c.result < 0 {
			s.Err = unix.Errno(-c.result)
		}
	}
	r.completeHead.Store(tail)
	return int(tail - head)
}

// Close frees the ring.
func (r *Ring) Close() {
	for _, mapping := range r.mappings {
		_ = unix.Munmap(mapping) // it fails only for what was never mapped
	}
	unix.Close(r.fd)
}
