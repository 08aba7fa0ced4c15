package psync

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/pace"
)

const (
	ackEvery   = 100 * time.Millisecond
	retryAfter = 100 * time.Millisecond
	readBytes  = 128 << 10
)

// Options say how a stream is kept up.
type Options struct {
	// Dial connects to whichever server is the primary now.
	Dial func(ctx context.Context) (*remote.Conn, error)
	// Linked is told nil when a connection is made, and the cause when one fails. If it returns an error, the stream ends with that.
	Linked    func(failure error) error
	RingBytes int
}

// Stream is a primary's writes from some position on. It has one reader.
type Stream struct {
	Options
	stop             context.CancelFunc
	arrived, drained chan struct{}
	acked            atomic.Int64

	mu      sync.Mutex
	ring    []byte
	history history
	// The ring has the bytes from start to end, and the reader has taken those before taken.
	start, taken, end int64
	// furthest is the offset that the target had reached before the stream began, which may be past end.
	furthest int64
	failure  error
}

// Follow goes on after a snapshot, on the connection that brought it.
func Follow(ctx context.Context, c *remote.Conn, at Position, options Options) *Stream {
	return start(ctx, c, at.Offset, at.Offset, history{id: at.ID}, options)
}

// Resume goes on from a position. All that were reached must be in the primary's past, or it fails with ErrGone.
func Resume(ctx context.Context, from Position, reached []Position, options Options) (*Stream, error) {
	c, err := options.Dial(ctx)
	if err != nil {
		return nil, err
	}
	h, err := resume(c, from, reached)
	if err != nil {
		c.Close()
		return nil, err
	}
	furthest := from.Offset
	for _, p := range reached {
		furthest = max(furthest, p.Offset)
	}
	return start(ctx, c, from.Offset, furthest, h, options), nil
}

func start(ctx context.Context, c *remote.Conn, offset, furthest int64, h history, options Options) *Stream {
	s := &Stream{
		Options: options, arrived: make(chan struct{}, 1), drained: make(chan struct{}, 1), ring: make([]byte, options.RingBytes),
		history: h, start: offset, taken: offset, end: offset, furthest: furthest,
	}
	s.Ack(offset)
	ctx, s.stop = context.WithCancel(ctx)
	go func() {
		err := s.run(ctx, c)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.failure = err
		pace.Signal(s.arrived)
	}()
	return s
}

// Close ends the connection.
func (s *Stream) Close() { s.stop() }

// Ack says how much the target has. The primary hears of it soon.
func (s *Stream) Ack(offset int64) { s.acked.Store(offset) }

// AckAndWait is Ack for a reader that is about to leave.
func (s *Stream) AckAndWait(offset int64) {
	s.Ack(offset)
	time.Sleep(3 * ackEvery)
}

func (s *Stream) run(ctx context.Context, c *remote.Conn) error {
	for {
		if err := s.Linked(nil); err != nil {
			c.Close()
			return err
		}
		for err := s.receive(ctx, c); err != nil; {
			if ctx.Err() != nil || errors.Is(err, ErrGone) {
				return err
			}
			if err := s.Linked(err); err != nil {
				return err
			}
			if err := pace.Sleep(ctx, retryAfter); err != nil {
				return err
			}
			c, err = s.reconnect(ctx)
		}
	}
}

func (s *Stream) reconnect(ctx context.Context) (*remote.Conn, error) {
	c, err := s.Dial(ctx)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	from, furthest := Position{s.history.id, s.end}, Position{s.history.id, s.furthest}
	s.mu.Unlock()
	h, err := resume(c, from, []Position{furthest})
	if err != nil {
		c.Close()
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history = h
	return c, nil
}

// receive fills the ring until the connection fails.
func (s *Stream) receive(ctx context.Context, c *remote.Conn) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go s.sendAcks(ctx, c)
	for buf := make([]byte, readBytes); ; {
		n, err := c.In.Read(buf)
		if err != nil {
			return fmt.Errorf("%s: %w", c.Addr, err)
		}
		for rest := s.put(buf[:n]); len(rest) > 0; rest = s.put(rest) {
			select {
			case <-s.drained:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}

// sendAcks closes the connection when it returns.
func (s *Stream) sendAcks(ctx context.Context, c *remote.Conn) {
	defer c.Close()
	for {
		c.Out.Strings("REPLCONF", "ACK", strconv.FormatInt(s.acked.Load(), 10))
		if c.Flush() != nil || pace.Sleep(ctx, ackEvery) != nil {
			return
		}
	}
}

// put returns the bytes for which there is no room.
func (s *Stream) put(data []byte) (rest []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	size := int64(len(s.ring))
	for len(data) > 0 && s.end-s.taken < size {
		room := size - (s.end - s.taken)
		n := copy(s.ring[s.end%size:], data[:min(int64(len(data)), room)])
		data = data[n:]
		s.end += int64(n)
	}
	s.start = max(s.start, s.end-size)
	pace.Signal(s.arrived)
	return data
}

// Arrived is signalled when Take may have more to return.
func (s *Stream) Arrived() <-chan struct{} { return s.arrived }

// Take appends the next bytes, if there are any, and returns the stream's present id.
func (s *Stream) Take(dst []byte, most int) (_ []byte, id string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := s.taken % int64(len(s.ring))
	n := min(s.end-s.taken, int64(len(s.ring))-at, int64(most))
	s.taken += n
	pace.Signal(s.drained)
	if s.taken < s.end {
		pace.Signal(s.arrived)
	}
	return append(dst, s.ring[at:at+n]...), s.history.id, s.failure
}

// Rewind has Take go on from a position, if the ring has that, and all that were reached are of this stream.
func (s *Stream) Rewind(from Position, reached []Position) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range reached {
		if !s.history.includes(p) || p.Offset > max(s.end, s.furthest) {
			return false
		}
	}
	if s.failure != nil || from.Offset < s.start || from.Offset > s.end {
		return false
	}
	s.taken = from.Offset
	return true
}
