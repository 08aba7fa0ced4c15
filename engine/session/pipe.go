package session

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync"

	"github.com/darterdb/darter/resp/scratch"
)

// Pipe is a session whose client is in this process. It is written requests and
// read replies as a socket is, by one goroutine each, under the same rules and limits.
type Pipe struct {
	session *Session
	// open ends as the session closes.
	open context.Context
	end  context.CancelFunc

	mu      sync.Mutex
	changed sync.Cond
	replies net.Buffers
	unread  int  // the bytes of replies
	taking  bool // the loop has yet to take the bytes of a Write
	paused  bool
	closed  bool
}

// NewPipe opens a session. An error is the reply to refuse the peer with.
func (r *Registry) NewPipe(peer Peer) (*Pipe, error) {
	p := new(Pipe)
	p.changed.L = &p.mu
	p.open, p.end = context.WithCancel(context.Background())
	loop := r.loops[r.pipes.Add(1)%uint32(len(r.loops))]
	var err error
	p.session, err = loop.NewSession((*pipeTransport)(p), peer)
	return p, err
}

// NeedsLogin reports whether commands need an AUTH first.
func (p *Pipe) NeedsLogin() bool { return !p.session.Authenticated() }

// MayRun is the session's MayRun.
func (p *Pipe) MayRun(args [][]byte) error { return p.session.MayRun(args) }

// Keep is the session's Keep.
func (p *Pipe) Keep(change int64) { p.session.Keep(change) }

// Evicted reports whether the session has been closed to free its memory.
func (p *Pipe) Evicted() bool { return p.session.evicted.Load() }

// AfterClose is context.AfterFunc for the end of the session.
func (p *Pipe) AfterClose(run func()) (stop func() bool) { return context.AfterFunc(p.open, run) }

// Write sends requests, and waits until the session has taken them.
func (p *Pipe) Write(requests []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.paused && !p.closed {
		p.changed.Wait()
	}
	if p.closed {
		return 0, io.ErrClosedPipe
	}
	p.taking = true
	p.session.loop.execute(func() {
		p.session.Receive(requests)
		p.update(func() { p.taking = false })
	})
	for p.taking {
		p.changed.Wait()
	}
	return len(requests), nil
}

// Read waits for replies. It returns io.EOF once the session has closed.
func (p *Pipe) Read(buf []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.unread == 0 {
		if p.closed {
			return 0, io.EOF
		}
		p.changed.Wait()
	}
	n, _ := p.replies.Read(buf) // its only error says that it is now empty
	p.unread -= n
	if p.unread == 0 {
		p.replies = nil
		p.session.Wake()
	}
	return n, nil
}

// CloseWrite is a socket's: what was written is answered, up to a command that would block.
func (p *Pipe) CloseWrite() error {
	p.session.loop.execute(p.session.EndOfInput)
	return nil
}

// Close ends the session, and any Read or Write. Any goroutine may call it.
func (p *Pipe) Close() error {
	p.session.Kill()
	return nil
}

func (p *Pipe) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	p.changed.Broadcast()
}

// pipeTransport is a pipe as its session sees it.
type pipeTransport Pipe

// Write keeps a buffer that is too large to be recycled, since there may be no memory for a copy.
func (t *pipeTransport) Write(replies []byte) (kept bool) {
	kept = len(replies) > scratch.MaxBytes
	if !kept {
		replies = bytes.Clone(replies)
	}
	(*Pipe)(t).update(func() {
		t.replies = append(t.replies, replies)
		t.unread += len(replies)
	})
	return kept
}

func (t *pipeTransport) Unsent() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.unread
}

func (t *pipeTransport) PauseReading(paused bool) { (*Pipe)(t).update(func() { t.paused = paused }) }

func (t *pipeTransport) Close() {
	(*Pipe)(t).update(func() { t.closed = true })
	t.end()
}
