package engine

// Attached returns the session's attachment of a type, or nil: for a package that
// describes a session without owning the Attachment.
func Attached[T any](s *Session) *T {
	for _, state := range s.attachments {
		if found, ok := state.(*T); ok {
			return found
		}
	}
	return nil
}

// Listening reports whether the session waits for pushes. Any goroutine may call it.
func (s *Session) Listening() bool { return s.listening.Load() }

// Holds reports whether the call holds a shard.
func (c *Call) Holds(shard int) bool { return c.held.has(shard) }

// Partial reports whether the call runs only one shard's part of its batch, and so
// may not see the end of a transaction.
func (c *Call) Partial() bool { return c.batch.mode == split }

// Observe is Engine.Observe that also covers the rest of the call's transaction.
// The call must hold all shards.
func (c *Call) Observe(o *Observer, on bool) {
	c.Engine.Observe(o, on)
	c.watched = c.watched || on
}
