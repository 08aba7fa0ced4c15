package server

import (
	"math"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// trackingOptions are the arguments of HOTKEYS START.
type trackingOptions struct {
	byTime, byBytes bool
	listed          int           // how many keys GET lists
	duration        time.Duration // 0 for until STOP
	sampleRatio     int64
	slots           *slot.Set // nil for all
}

func parseTracking(c *engine.Call) (trackingOptions, error) {
	o := trackingOptions{listed: 10, sampleRatio: 1}
	i, err := o.parseMetrics(c)
	for ; err == nil && i < len(c.Args); i += 2 {
		var n int64
		switch {
		case i+1 == len(c.Args):
			err = command.ErrSyntax
		case c.Is(i, "count"):
			n, err = c.IntIn(i+1, 1, 64, resp.Error("ERR COUNT must be between 1 and 64"))
			o.listed = int(n)
		case c.Is(i, "duration"):
			n, err = c.IntIn(i+1, 1, 1_000_000, resp.Error("ERR DURATION must be between 1 and 1000000"))
			o.duration = time.Duration(n) * time.Second
		case c.Is(i, "sample"):
			o.sampleRatio, err = c.IntIn(i+1, 1, math.MaxInt32, resp.Error("ERR SAMPLE ratio must be positive"))
		case c.Is(i, "slots"):
			n, err = o.parseSlots(c, i+1)
			i += int(n)
		default:
			err = command.ErrSyntax
		}
	}
	return o, err
}

// parseMetrics returns the argument after them. As in Redis, it passes over a metric that it does not know.
func (o *trackingOptions) parseMetrics(c *engine.Call) (next int, err error) {
	const first = 4
	if len(c.Args) < first || !c.Is(2, "metrics") {
		return 0, resp.Error("ERR METRICS parameter is required")
	}
	count, err := c.IntIn(3, 1, 2, resp.Error("ERR METRICS count must be > 0 and <= 2"))
	if err != nil {
		return 0, err
	}
	next = first + int(count)
	for i := first; i < next; i++ {
		switch {
		case i == len(c.Args):
			return 0, resp.Error("ERR METRICS count does not match number of metric types provided")
		case c.Is(i, "cpu") && o.byTime:
			return 0, resp.Error("ERR METRICS CPU defined more than once!")
		case c.Is(i, "net") && o.byBytes:
			return 0, resp.Error("ERR METRICS NET defined more than once!")
		case c.Is(i, "cpu"):
			o.byTime = true
		case c.Is(i, "net"):
			o.byBytes = true
		}
	}
	if !o.byTime && !o.byBytes {
		return 0, resp.Error("ERR METRICS no valid metrics passed. Supported: CPU|NET")
	}
	return next, nil
}

// parseSlots reads a count at an argument and that many slots, and returns the count.
func (o *trackingOptions) parseSlots(c *engine.Call, at int) (count int64, err error) {
	if !c.InCluster() {
		return 0, resp.Error("ERR SLOTS parameter cannot be used in non-cluster mode")
	}
	if o.slots != nil {
		return 0, resp.Error("ERR SLOTS parameter already specified")
	}
	count, err = c.IntIn(at, 1, slot.Count, resp.Error("ERR SLOTS count must be between 1 and 16384"))
	if err != nil {
		return 0, err
	}
	if at+int(count) >= len(c.Args) {
		return 0, resp.Error("ERR not enough slot numbers provided")
	}
	local := localSlots(c.Engine)
	o.slots = new(slot.Set)
	for i := range int(count) {
		n, err := c.IntIn(at+1+i, 0, slot.Count-1, resp.Error("ERR Invalid or out of range slot"))
		if err != nil {
			return 0, err
		}
		if !local.Has(slot.Slot(n)) {
			return 0, resp.Errorf("ERR slot %d not handled by this node", n)
		}
		o.slots.Add(slot.Slot(n))
	}
	if o.slots.Len() < int(count) {
		return 0, resp.Error("ERR duplicate slot number")
	}
	return count, nil
}

// localSlots returns those whose keys a client can read here.
func localSlots(e *engine.Engine) *slot.Set {
	slots := slot.All()
	if routing := e.Routing(); routing != nil {
		slots = routing.Served
		slots.AddAll(&routing.Copied)
	}
	return &slots
}
