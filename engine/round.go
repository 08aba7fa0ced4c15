package engine

import (
	"cmp"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// ungatedInterval is the least time between rounds that no reply waits for.
const ungatedInterval = 2 * time.Millisecond

// Round is the effects between two barriers. Applied whole, it takes a copy of the
// keys from one state that the server passed through to another.
type Round struct {
	// Effects is RESP commands, starting with a SELECT. It is valid only during
	// Append, and may be empty.
	Effects []byte
	// Commands counts them, without the SELECTs.
	Commands int
	// Replayed is the offset in a primary's stream that the keys have reached at the
	// round's end. It is 0 if none of that stream was applied during the round.
	Replayed int64

	engine  *Engine
	logs    []Log
	end     Place // it holds the effects before this
	buffers []effectBuffer
	gated   bool
	then    []func()

	confirmations *confirmations
	unconfirmed   int
	failure       error
}

type rounds struct {
	confirmations
	engine *Engine
	dirty  atomic.Bool // there are effects that no barrier has been sent for
	// gatherers counts the loops that will signal when their gathering ends, so that it makes one round.
	gatherers     atomic.Int32
	signal, hurry chan struct{}
	observer      atomic.Pointer[func(*Round)]

	mu      sync.Mutex
	ended   []*Round
	waiting []func() // for the next barrier
	spare   [][]effectBuffer
	merged  resp.Writer
	pieces  []roundPiece
}

type roundPiece struct {
	effectChunk
	effects []byte
}

func (r *rounds) noteEffects() {
	if !r.dirty.Load() && !r.dirty.Swap(true) && r.gatherers.Load() == 0 {
		pace.Signal(r.signal)
	}
}

// EndRound ends a round at the call's place. Then, unless it is nil, is called on
// the log's goroutine between that round and the next. The call must be a task's,
// hold all shards, and have changed nothing yet.
func (c *Call) EndRound(then func()) {
	round := c.Engine.rounds.begin()
	for _, w := range c.Engine.workers {
		round.collect(w)
	}
	if then != nil {
		round.then = []func(){then}
	}
	c.queueRound(round)
}

// AfterRound has then called on the log's goroutine, once the logs have been given
// all effects so far. With a nil function it merely has them given soon. Any
// goroutine may call it.
func (e *Engine) AfterRound(then func()) {
	r := &e.rounds
	if then != nil {
		r.mu.Lock()
		r.waiting = append(r.waiting, then)
		r.mu.Unlock()
	}
	r.dirty.Store(true)
	pace.Signal(r.signal)
	pace.Signal(r.hurry)
}

// End returns the place before which all effects are in this round or an earlier one.
func (r *Round) End() Place { return r.end }

// Logged reports whether any log gets the round. If none does, keys may have changed
// although it has no effects.
func (r *Round) Logged() bool { return len(r.logs) > 0 }

// GoesTo reports whether a log gets the round.
func (r *Round) GoesTo(log Log) bool { return slices.Contains(r.logs, log) }

// ObserveRounds has one function see each round before the logs do, on their goroutine.
// Unlike a log, it does not make the shards record their effects.
func (e *Engine) ObserveRounds(observe func(*Round)) { e.rounds.observer.Store(&observe) }

func (r *rounds) begin() *Round {
	r.mu.Lock()
	defer r.mu.Unlock()
	round := &Round{engine: r.engine}
	if n := len(r.spare); n > 0 {
		round.buffers, r.spare = r.spare[n-1], r.spare[:n-1]
	} else {
		round.buffers = make([]effectBuffer, len(r.engine.workers))
	}
	return round
}

func (r *Round) collect(w *worker) { r.buffers[w.index], w.effects = w.effects, r.buffers[w.index] }

func (c *Call) queueRound(round *Round) {
	e, r := c.Engine, &c.Engine.rounds
	round.logs, round.gated, round.end = e.logs.all, len(e.logs.gates) > 0, c.place
	r.mu.Lock()
	r.ended = append(r.ended, round)
	r.mu.Unlock()
	pace.Signal(r.signal)
}

// run is the log's goroutine. It has one barrier on its way at a time.
func (r *rounds) run() {
	var inFlight *Round
	timer := time.NewTimer(0)
	for {
		select {
		case <-r.engine.stopped:
			return
		case <-r.signal:
		}
		r.mu.Lock()
		ended := r.ended
		r.ended = nil
		r.mu.Unlock()
		for _, round := range ended {
			if r.deliver(round); round == inFlight {
				inFlight = nil
			}
		}
		if n := len(ended); n > 0 && !ended[n-1].gated {
			r.linger(timer)
		}
		if inFlight == nil && r.dirty.Swap(false) {
			inFlight = r.sendBarrier()
		}
	}
}

// linger lets effects pile up for a while, since no reply waits for them.
func (r *rounds) linger(timer *time.Timer) {
	timer.Reset(ungatedInterval)
	select {
	case <-timer.C:
	case <-r.hurry:
	}
}

func (r *rounds) sendBarrier() *Round {
	round := r.begin()
	r.mu.Lock()
	round.then, r.waiting = r.waiting, nil
	r.mu.Unlock()
	var absent atomic.Int32
	absent.Store(int32(len(r.engine.workers)))
	r.engine.OnEachShard(func(c *Call) {
		// The last shard queues it under its token, so rounds queue in their order.
		if round.collect(c.host); absent.Add(-1) == 0 {
			c.queueRound(round)
		}
	}, nil)
	return round
}

func (r *rounds) deliver(round *Round) {
	r.merge(round)
	if r.expect(round); len(round.logs) == 0 {
		round.Confirm(nil)
	}
	if observe := r.observer.Load(); observe != nil {
		(*observe)(round)
	}
	for _, log := range round.logs {
		log.Append(round)
	}
	for _, then := range round.then {
		then()
	}
	for i := range round.buffers {
		b := &round.buffers[i]
		*b = effectBuffer{out: resp.Writer{Buf: reusable(b.out.Buf)}, chunks: b.chunks[:0]}
	}
	r.merged.Buf, round.Effects = reusable(r.merged.Buf), nil
	r.mu.Lock()
	r.spare, round.buffers = append(r.spare, round.buffers), nil
	r.mu.Unlock()
}

// merge orders the workers' effects by place. Effects at one place on different
// workers touch different keys, so their order among themselves does not matter.
func (r *rounds) merge(round *Round) {
	for _, b := range round.buffers {
		start := 0
		for _, chunk := range b.chunks {
			r.pieces, start = append(r.pieces, roundPiece{chunk, b.out.Buf[start:chunk.end]}), chunk.end
		}
		round.Commands += b.count
		round.Replayed = max(round.Replayed, b.replayed)
	}
	slices.SortStableFunc(r.pieces, func(a, b roundPiece) int { return cmp.Compare(a.place, b.place) })
	db := -1
	for _, piece := range r.pieces {
		if piece.db != db {
			db = piece.db
			r.merged.Strings("SELECT", strconv.Itoa(db))
		}
		r.merged.Raw(piece.effects)
	}
	clear(r.pieces)
	round.Effects, r.pieces = r.merged.Buf, r.pieces[:0]
}
