package engine

import (
	"math"
	"time"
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
	mode    PauseMode
	until   int64
	freezes int
	number  uint64 // counts the changes that may let a client go, from 1
	timer   *time.Timer
}

func (p *pauseState) holds(flags Flags) bool {
	return p.mode == PauseAll || p.active() && flags&(Write|MayReplicate) != 0
}

func (p *pauseState) active() bool { return p.mode != NotPaused || p.freezes > 0 }

// Pause holds commands back until a time in Unix milliseconds, and stops expiry. It
// never weakens or shortens a pause in force. The call must hold all shards.
func (c *Call) Pause(mode PauseMode, until int64) {
	e, p := c.Engine, &c.Engine.pause
	if p.mode != NotPaused {
		p.timer.Stop()
	}
	p.mode, p.until = max(p.mode, mode), max(p.until, until)
	until = p.until
	left := time.Duration(min(until-c.Now, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	p.timer = time.AfterFunc(left, func() {
		e.OnAllShards(func(c *Call) {
			if p.until == until {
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
	e.pauseChanged()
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

// Freeze holds writes and expiry back, or lets them go. Unlike a pause it has no time
// limit, and no client can end it. Calls nest. The call must hold all shards.
func (c *Call) Freeze(on bool) {
	if on {
		c.Engine.pause.freezes++
	} else {
		c.Engine.pause.freezes--
	}
	c.Engine.pauseChanged()
}

// pauseChanged has the sessions that were held try again.
func (e *Engine) pauseChanged() {
	e.applyExpiryMode()
	e.pausesEnded.Store(e.pause.number)
	e.pause.number++
	e.nudge()
}

// HoldWriters keeps batches that write from entering the order, until each call
// with true is matched by one with false: for when their effects cannot be taken
// away fast enough. Any goroutine may call it.
func (e *Engine) HoldWriters(hold bool) {
	if hold {
		e.replayHolds.Add(1)
	} else {
		e.replayHolds.Add(-1)
	}
	e.HoldClientWriters(hold)
}

// HoldClientWriters is HoldWriters that lets a Replayer go on: for a limit on clients.
func (e *Engine) HoldClientWriters(hold bool) {
	if hold {
		e.writerHolds.Add(1)
	} else if e.writerHolds.Add(-1) == 0 {
		e.nudge()
	}
}

// leaverGrace outlasts the short pauses of a failover or a move.
const leaverGrace = 2 * time.Second

// watchForLeaver closes a paused client that has closed its side, as one does that gives
// up and reconnects. Such clients would otherwise fill maxclients during a long pause.
func (s *Session) watchForLeaver(leaving bool) {
	if leaving && s.leaver == nil {
		s.leaver = time.AfterFunc(leaverGrace, s.Kill)
	} else if !leaving && s.leaver != nil {
		s.leaver.Stop()
		s.leaver = nil
	}
}
