package census

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const errTooLarge = resp.Error("ERR the keys of the slot are larger than a reply may be, or than the memory that is left")

// Tally is what a whole walk has found in each slot. It is immutable once that has ended.
type Tally struct {
	Keys []int64
	// Bytes is the memory that the keys take, or nil if nobody asked.
	Bytes []int64

	since version // no later than the start of the walk
}

// version stays the same while no key changes.
type version struct {
	changes int64
	keys    int
}

func versionOf(c *engine.Exclusive) version {
	v := version{changes: c.Changes()}
	for _, part := range c.Shards() {
		keys, _ := part.Len(0)
		v.keys += keys
	}
	return v
}

// question is a command that needs a walk.
type question struct {
	asked     version
	withBytes bool
	listing   *listing // nil if it asks for counts
	reply     func(out *resp.Writer, tally *Tally)
	waiter    *executor.Waiter // nil if it does not wait
}

// abandoned reports whether its client has gone.
func (q *question) abandoned() bool { return q.waiter != nil && q.waiter.Done() }

// listing gathers the keys of one slot for a client.
type listing struct {
	slot          slot.Slot
	wanted, found int64
	client        *session.Session
	keys          resp.Writer
}

func (l *listing) complete() bool { return l.found == l.wanted || l.keys.Full() }

func (l *listing) add(key []byte) {
	if l.complete() || !l.client.MayRead(key) {
		return
	}
	before := len(l.keys.Buf)
	l.keys.Bulk(key)
	l.found++
	l.client.Keep(int64(len(l.keys.Buf) - before))
}

func (l *listing) reply(out *resp.Writer, _ *Tally) {
	if l.keys.Full() {
		out.Error(errTooLarge)
		return
	}
	out.Array(int(l.found))
	out.Raw(l.keys.Buf)
}

// Taker answers one node's questions. Its zero value is ready.
type Taker struct {
	last atomic.Pointer[Tally]

	mu      sync.Mutex
	waiting []*question // for the next walk
	walking bool
}

// Count has a function reply to the call with the counts of all slots, perhaps later and on another goroutine.
func (t *Taker) Count(c *engine.Exclusive, withBytes bool, reply func(out *resp.Writer, tally *Tally)) error {
	now := versionOf(c)
	if last := t.last.Load(); last != nil && last.since == now && (last.Bytes != nil || !withBytes) {
		reply(c.Reply, last)
	} else {
		t.ask(c, &question{asked: now, withBytes: withBytes, reply: reply})
	}
	return nil
}

// List replies to the call with at most so many keys of a slot, of those that its client may read.
func (t *Taker) List(c *engine.Exclusive, of slot.Slot, most int64) error {
	now := versionOf(c)
	if last := t.last.Load(); last != nil && last.since == now {
		most = min(most, last.Keys[of])
	}
	if most == 0 {
		return c.Reply.Array(0)
	}
	l := &listing{slot: of, wanted: most, client: c.Session(), keys: resp.Writer{Limit: c.Reply.Limit, Grow: c.Reply.Grow}}
	t.ask(c, &question{asked: now, listing: l, reply: l.reply})
	return nil
}

func (t *Taker) ask(c *engine.Exclusive, q *question) {
	if !c.CanBlock() {
		w := newWalk([]*question{q})
		w.atOnce(c)
		t.remember(w)
		q.reply(c.Reply, w.tally)
		q.release()
		return
	}
	// CLIENT REPLY drops only what is written at once, and nobody would read the answer.
	if c.Session().Muted {
		c.Reply.Null()
		return
	}
	q.waiter = c.Suspend(0, nil)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiting = append(slices.DeleteFunc(t.waiting, (*question).abandoned), q)
	if !t.walking {
		t.walking = true
		go t.answerAll(c.Engine)
	}
}

func (t *Taker) answerAll(e *engine.Engine) {
	for questions := t.takeWaiting(); len(questions) > 0; questions = t.takeWaiting() {
		w := newWalk(questions)
		w.inSlices(e)
		t.remember(w)
		for _, q := range questions {
			q.waiter.Finish(func(out *resp.Writer) { q.reply(out, w.tally) })
			q.release()
		}
	}
}

func (t *Taker) takeWaiting() []*question {
	t.mu.Lock()
	defer t.mu.Unlock()
	questions := t.waiting
	t.waiting = nil
	t.walking = len(questions) > 0
	return questions
}

func (t *Taker) remember(w *walk) {
	if !w.cutShort {
		t.last.Store(w.tally)
	}
}

// release ends the client's charge for the keys that were gathered.
func (q *question) release() {
	if l := q.listing; l != nil {
		l.client.Keep(-int64(len(l.keys.Buf)))
	}
}
