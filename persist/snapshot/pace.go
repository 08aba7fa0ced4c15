package snapshot

import (
	"time"

	"github.com/darterdb/darter/engine"
)

const (
	// If clients' commands ran just before a slice, the walk rests this many times as long as the slice took.
	restFactor = 6
	maxRest    = 10 * time.Millisecond
)

// pace lets a walk have its shard to itself while no client wants it, and otherwise
// only a share. Writing the keys out takes processors too, which clients wait for.
type pace struct {
	visits int64
	until  time.Time
	timer  *time.Timer
}

func (p *pace) ready() bool { return p.until.IsZero() || !time.Now().Before(p.until) }

func (p *pace) worked(c *engine.Call, started time.Time) {
	visits := c.KeysUsed()
	wanted := visits != p.visits
	p.visits, p.until = visits, (time.Time{})
	if !wanted {
		return
	}
	now := time.Now()
	rest := min(restFactor*now.Sub(started), maxRest)
	p.until = now.Add(rest)
	if p.timer == nil {
		e, shard := c.Engine, c.Host()
		p.timer = time.AfterFunc(rest, func() { e.StartChores(shard) })
	} else {
		p.timer.Reset(rest)
	}
}
