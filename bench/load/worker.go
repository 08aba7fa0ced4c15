package load

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/bench/frames"
	"github.com/darterdb/darter/netio/tlswire"
)

const (
	readBufferBytes = 256 << 10
	maxEvents       = 1024
	pollInterval    = 50 * time.Millisecond // how soon an idle worker notices an abort
	stallTimeout    = 30 * time.Second
)

// A worker is one thread's event loop. While it runs, others may read only
// its count of operations.
type worker struct {
	run         *run
	next        source
	schedules   []*schedule
	poller      *poller
	connections []connection
	buffer      []byte
	opened      []byte // what buffer holds, decrypted

	inFlight    int // connections that await replies
	subscribers int64
	messages    int64
	lastRead    time.Duration // since the start of the run
	operations  atomic.Int64
	latency     histogram
}

type role int

const (
	sender    role = iota
	bystander      // sends a load that is not measured
	subscriber
)

type connection struct {
	fd       int
	tls      *tlswire.Conn // nil without TLS
	sealed   []byte        // the batch, encrypted
	role     role
	schedule *schedule     // nil in a closed loop
	backedUp bool          // the poller also reports when it can be written
	batch    batch         // in flight: the bytes not yet written and the replies not yet read
	sentAt   time.Duration // or was due, in an open loop
	counter  frames.Counter
}

// An event says that the connection with this index can be read or written.
type event struct {
	index              int
	readable, writable bool
}

func newWorker(r *run, next source) (*worker, error) {
	p, err := newPoller()
	if err != nil {
		return nil, fmt.Errorf("creating a poller: %w", err)
	}
	return &worker{run: r, next: next, poller: p, buffer: make([]byte, readBufferBytes)}, nil
}

// adopt takes ownership of the socket, even when it fails.
func (w *worker) adopt(c connection) error {
	if c.schedule != nil {
		c.schedule.idle <- len(w.connections)
	}
	w.connections = append(w.connections, c)
	if c.role == subscriber {
		w.subscribers++
	}
	return w.poller.add(c.fd, len(w.connections)-1)
}

func (w *worker) loop() error {
	for i, c := range w.connections {
		if c.role == subscriber || c.schedule != nil {
			continue
		}
		if err := w.send(i, w.next(), time.Since(w.run.start)); err != nil {
			return err
		}
	}
	if err := w.pollWhile(func() bool { return w.inFlight > 0 || w.hasScheduled() }); err != nil {
		return err
	}
	w.run.sending.Add(-1)

	// A publish is done only when it is delivered; otherwise a server that lets
	// its subscribers fall behind would look faster.
	return w.pollWhile(func() bool {
		return w.subscribers > 0 && (w.run.sending.Load() > 0 || w.messages < w.subscribers*w.run.operations())
	})
}

func (w *worker) pollWhile(busy func() bool) error {
	var silentSince time.Time
	for busy() && !w.run.aborted.Load() {
		if err := w.sendDue(); err != nil {
			return err
		}
		n, err := w.poller.wait(w.maxSleep())
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return fmt.Errorf("polling: %w", err)
		case n > 0 || w.inFlight == 0 && w.hasScheduled():
			silentSince = time.Time{}
		case silentSince.IsZero():
			silentSince = time.Now()
		case time.Since(silentSince) >= stallTimeout:
			return fmt.Errorf("the server sent nothing for %v", stallTimeout)
		}
		for i := range n {
			e := w.poller.event(i)
			if e.writable {
				err = w.flush(e.index)
			}
			if e.readable && err == nil {
				err = w.receive(e.index)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *worker) send(index int, b batch, at time.Duration) error {
	c := &w.connections[index]
	c.batch = b
	if b.operations == 0 {
		return nil
	}
	if c.tls != nil {
		var err error
		c.sealed, err = c.tls.Seal(c.sealed[:0], c.batch.wire)
		if err != nil {
			return fmt.Errorf("writing to the server: %w", err)
		}
		c.batch.wire = c.sealed
	}
	c.sentAt = at
	w.inFlight++
	return w.flush(index)
}

// flush never blocks: a server may stop reading until its replies are taken.
func (w *worker) flush(index int) error {
	c := &w.connections[index]
	if len(c.batch.wire) > 0 {
		n, errno := write(c.fd, c.batch.wire)
		if errno == 0 {
			c.batch.wire = c.batch.wire[n:]
		} else if errno != unix.EAGAIN && errno != unix.EINTR {
			return fmt.Errorf("writing to the server: %w", errno)
		}
	}
	if backedUp := len(c.batch.wire) > 0; backedUp != c.backedUp {
		c.backedUp = backedUp
		return w.poller.watchWrites(c.fd, index, backedUp)
	}
	return nil
}

func (w *worker) receive(index int) error {
	c := &w.connections[index]
	n, errno := read(c.fd, w.buffer)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
		return nil
	case errno != 0:
		return fmt.Errorf("reading from the server: %w", errno)
	case n == 0:
		return errors.New("the server closed a connection")
	}
	replies := w.buffer[:n]
	if c.tls != nil {
		var err error
		w.opened, err = c.tls.Open(w.opened[:0], replies)
		if err != nil {
			return fmt.Errorf("reading from the server: %w", err)
		}
		replies = w.opened
	}
	complete, err := c.counter.Feed(replies)
	if err != nil || complete == 0 {
		return err
	}
	now := time.Since(w.run.start)
	w.lastRead = now
	if c.role == subscriber {
		w.messages += int64(complete)
		return nil
	}

	c.batch.replies -= complete
	if c.batch.replies > 0 {
		return nil
	}
	if c.batch.replies < 0 || c.backedUp {
		return errors.New("the server sent more replies than it was sent commands")
	}
	w.inFlight--
	if c.role == sender {
		w.latency.record(now - c.sentAt)
		w.operations.Add(int64(c.batch.operations))
	}
	if c.schedule != nil {
		c.schedule.idle <- index
	} else if !w.run.endedBy(now) {
		return w.send(index, w.next(), now)
	}
	return nil
}
