package engine

import "github.com/darterdb/darter/shard"

// bufferGrain is the unit in which a session's buffers are counted, so that the
// usual session never touches the shared total.
const bufferGrain = 4 << 10

// Governor keeps memory within a limit. Its functions must not block.
type Governor struct {
	// Visited runs at the end of each visit to shards, under their tokens and before
	// the replies leave. No command or transaction is under way, so it may evict.
	Visited Handler
	// Buffered runs on a session's loop when BufferedBytes has changed.
	Buffered func()
}

// Govern puts a governor in place, or with nil takes it away.
func (e *Engine) Govern(g *Governor) { e.governor.Store(g) }

func (c *Call) govern(g *Governor) {
	if c.host.shard != nil {
		_ = c.guarded(g.Visited) // a panic is logged, and there is nobody else to tell
		c.serveReady()
	}
}

// ClientWrote reports whether the call's batch is a client's, and may have changed
// keys or settings.
func (c *Call) ClientWrote() bool {
	return c.batch.session != nil && c.batch.flags&(Write|MayReplicate|Admin) != 0
}

// MayEvict reports whether the server may now remove keys of its own accord.
func (c *Call) MayEvict() bool { return c.Engine.expiryInForce == shard.Remove }

// Follows reports whether the keys mirror those of a primary or a file.
func (c *Call) Follows() bool {
	return c.Engine.Role() != Primary || c.Engine.expiryInForce == shard.Keep
}

// evicted is the mutation path of a key that a shard removes to make room.
func (w *worker) evicted(db int, key []byte) {
	w.visitor.dropped(w, db, key, EventEvicted, "evicted")
}

// BufferedBytes returns what the clients hold in unfinished requests, queued
// transactions and unsent replies.
func (e *Engine) BufferedBytes() int64 { return e.buffered.Load() }

// BufferedBytes returns the session's share of the engine's. Any goroutine may call it.
func (s *Session) BufferedBytes() int64 { return s.buffered.Load() }

// countBuffers leaves out whole requests that wait their turn: they pile up while
// eviction holds writers, and would then call for more eviction.
func (s *Session) countBuffers() {
	held := s.outputBytes.Load() + s.txBytes.Load()
	if s.input.starved || s.blockedBy != nil {
		held += s.inputBytes.Load()
	}
	if held -= held % bufferGrain; s.closed || s.killed.Load() {
		held = 0
	}
	if held != s.buffered.Load() {
		s.engine.buffered.Add(held - s.buffered.Swap(held))
		if g := s.engine.governor.Load(); g != nil {
			g.Buffered()
		}
	}
}
