package socketless

import (
	"errors"
	"sync/atomic"

	"github.com/darterdb/darter/bench/frames"
	"github.com/darterdb/darter/bench/load"
	"github.com/darterdb/darter/engine/session"
)

// A job has some of a loop's clients send batches, until there are no more or it is stopped.
type job struct {
	next    load.Batches
	clients int
	stop    *atomic.Bool
	done    chan<- outcome
}

type outcome struct {
	operations int64
	err        error
}

// A loop stands in for one event loop.
type loop struct {
	wake chan struct{}
	jobs chan job
	_    [64]byte // other threads read the fields above, and only this one uses the rest

	core    *session.Loop
	load    load.Batches
	clients []*client
	ready   []*client // those that are owed no reply
	sending []*client // spare room for ready

	job     job
	active  int // clients that have not finished the job
	outcome outcome
	_       [64]byte
}

func (l *loop) signal() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *loop) connect(clients int) (err error) {
	for range clients {
		c := &client{loop: l}
		c.session, err = l.core.NewSession(c, session.Peer{Addr: "127.0.0.1:0", LocalAddr: "127.0.0.1:0", Local: true})
		if err != nil {
			return err
		}
		l.clients = append(l.clients, c)
	}
	return nil
}

// run reads from every ready client and then polls, and sleeps when there is nothing to do.
// It serves its shard between jobs too, since other loops' clients may still need it.
func (l *loop) run(closed <-chan struct{}) {
	for {
		l.receive()
		if len(l.ready) > 0 {
			if len(l.wake) > 0 {
				<-l.wake
				l.poll()
			}
			continue
		}
		select {
		case <-l.wake:
			l.poll()
		case j := <-l.jobs:
			l.job, l.active, l.outcome = j, j.clients, outcome{}
			l.ready = append(l.ready, l.clients[:j.clients]...)
		case <-closed:
			return
		}
	}
}

func (l *loop) poll() {
	if l.core.Poll() {
		l.signal()
	}
}

func (l *loop) receive() {
	if len(l.ready) == 0 {
		return
	}
	stopped := l.job.stop.Load() || l.outcome.err != nil
	l.sending, l.ready = l.ready, l.sending[:0]
	for _, c := range l.sending {
		var b load.Batch
		if !stopped {
			b = l.job.next()
		}
		if b.Operations == 0 {
			l.active--
			continue
		}
		l.outcome.operations += int64(b.Operations)
		c.owed = b.Replies
		c.session.Receive(b.Wire)
	}
	if l.active == 0 && l.outcome.err == nil {
		l.job.done <- l.outcome
	}
}

// fail reports a job's first error at once, since its client may never be ready again.
func (l *loop) fail(err error) {
	if l.outcome.err != nil {
		return
	}
	l.outcome.err = err
	select {
	case l.job.done <- l.outcome:
	default:
	}
}

// A client is a session.Transport that counts replies.
type client struct {
	loop    *loop
	session *session.Session
	counter frames.Counter
	owed    int
}

func (c *client) Write(replies []byte) (kept bool) {
	n, err := c.counter.Feed(replies)
	c.owed -= n
	switch {
	case err != nil:
		c.loop.fail(err)
	case c.owed < 0:
		c.loop.fail(errors.New("there were more replies than requests"))
	case c.owed == 0 && n > 0:
		c.loop.ready = append(c.loop.ready, c)
	}
	return false
}

func (c *client) Unsent() int       { return 0 }
func (c *client) PauseReading(bool) {}
func (c *client) Close()            { c.loop.fail(errors.New("the engine closed a connection")) }
