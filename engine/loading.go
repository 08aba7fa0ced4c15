package engine

import "math"

// SetLoading says whether the keys are being rebuilt from a copy. Meanwhile no key
// expires, and changes reach no log. The call must hold all shards.
func (c *Call) SetLoading(on bool) {
	c.Engine.loading = on
	c.Engine.applyExpiryMode()
}

// PauseEveryone holds back every client's commands, even those already on their way,
// until resume puts back the pause that was in force. Both calls must hold all shards.
func (c *Call) PauseEveryone() (resume func(c *Call)) {
	mode, until := c.Engine.pause.mode, c.Engine.pause.until
	c.Pause(PauseAll, math.MaxInt64)
	return func(c *Call) {
		if c.Unpause(); mode != NotPaused && until > c.Now {
			c.Pause(mode, until)
		}
	}
}

// Changes is Stats().Changes without the cost of the rest.
func (c *Call) Changes() (sum int64) {
	c.eachStats(func(s *workerStats) { sum += s.Changes })
	return sum
}

// Busy reports whether a script has held its shards for too long, so that a barrier
// may never complete.
func (e *Engine) Busy() bool { return e.busy() != nil }
