package connection

import (
	"math"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/resp"
)

var (
	pausedWrites = &admission.Rule{Any: admission.Writes}
	pausedAll    = &admission.Rule{}
)

// pause is the state of CLIENT PAUSE. It changes only while all shards are held.
type pause struct {
	until int64       // in Unix milliseconds
	all   bool        // reads wait too
	timer *time.Timer // nil while there is no pause
}

// start never weakens or shortens a pause that is in force.
func (p *pause) start(c *engine.Exclusive) error {
	rule := pausedAll
	switch {
	case len(c.Args) > 4:
		return c.SubcommandError()
	case c.Is(3, "write"):
		rule = pausedWrites
	case len(c.Args) == 4 && !c.Is(3, "all"):
		return resp.Error("ERR CLIENT PAUSE mode must be WRITE or ALL")
	}
	timeout, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	c.Enforce(rule, true)
	if p.timer != nil {
		p.timer.Stop()
	}
	until, e := max(p.until, c.Now+timeout.Milliseconds()), c.Engine
	left := time.Duration(min(until-c.Now, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	p.until = until
	p.all = p.all || rule == pausedAll
	p.timer = time.AfterFunc(left, func() {
		e.OnAllShards(func(c *engine.Exclusive) {
			// The pause may have been prolonged since the timer fired.
			if p.until == until {
				p.lift(c)
			}
		}, nil)
	})
	return c.Reply.OK()
}

func (p *pause) end(c *engine.Exclusive) error {
	p.lift(c)
	return c.Reply.OK()
}

func (p *pause) lift(c *engine.Exclusive) {
	if p.timer == nil {
		return
	}
	p.timer.Stop()
	*p = pause{}
	c.Enforce(pausedWrites, false)
	c.Enforce(pausedAll, false)
}

func (p *pause) writeInfo(c *engine.Exclusive, info *engine.Info) {
	reason, actions := "client_pause", "write"
	if p.timer == nil {
		reason, actions = "none", "none"
	} else if p.all {
		actions = "all"
	}
	info.Add("paused_reason", reason)
	info.Add("paused_actions", actions)
	info.Add("paused_timeout_milliseconds", max(p.until-c.Now, 0))
}
