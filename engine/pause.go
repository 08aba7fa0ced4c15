package engine

import (
	"math"
	"time"

	"github.com/darterdb/darter/shard"
)

// PauseMode says which commands a pause holds back.
type PauseMode uint8

// The modes, from the weakest to the strongest.
const (
	NotPaused PauseMode = iota
	PauseWrites
	PauseAll
)

// pauseState changes only while all shards are held.
type pauseState struct {
	mode   PauseMode
	until  int64
	number uint64 // counts pauses, from 1
	timer  *time.Timer
}

func (p *pauseState) holds(flags Flags) bool {
	return p.mode == PauseAll || p.mode == PauseWrites && flags&(Write|MayReplicate) != 0
}

// Pause holds commands back until a time in Unix milliseconds, and stops expiry. It
// never weakens or shortens a pause in force. The call must hold all shards.
func (c *Call) Pause(mode PauseMode, until int64) {
	e, p := c.Engine, &c.Engine.pause
	if p.mode == NotPaused {
		p.number++
	} else {
		p.timer.Stop()
	}
	p.mode, p.until = max(p.mode, mode), max(p.until, until)
	number, until := p.number, p.until
	left := time.Duration(min(until-c.Now, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	p.timer = time.AfterFunc(left, func() {
		e.OnAllShards(func(c *Call) {
			if p.number == number && p.until == until {
				c.Unpause()
			}
		}, nil)
	})
	e.applyExpiryMode()
}

// Unpause ends a pause. The call must hold all shards.
func (c *Call) Unpause() {
	e, p := c.Engine, &c.Engine.pause
	if p.mode == NotPaused {
		return
	}
	p.timer.Stop()
	p.mode, p.until = NotPaused, 0
	e.applyExpiryMode()
	e.pausesEnded.Store(p.number)
	e.nudge()
}

// Paused returns the mode of the pause in force.
func (c *Call) Paused() PauseMode { return c.Engine.pause.mode }

// SetExpiry says what becomes of overdue keys from now on. The call must hold all shards.
func (c *Call) SetExpiry(mode shard.ExpiryMode) {
	c.Engine.expiry = mode
	c.Engine.applyExpiryMode()
}

func (e *Engine) applyExpiryMode() {
	mode := e.expiry
	if e.pause.mode != NotPaused {
		mode = max(mode, shard.Hide)
	}
	e.expiryInForce = mode
	for _, w := range e.workers {
		w.shard.Expiry = mode
	}
}

// HoldWriters keeps batches that write from entering the order, until each call
// with true is matched by one with false: for when their effects cannot be taken
// away fast enough. Any goroutine may call it.
func (e *Engine) HoldWriters(hold bool) {
	if hold {
		e.writerHolds.Add(1)
	} else if e.writerHolds.Add(-1) == 0 {
		e.nudge()
	}
}
