package keys

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// timeScale is how a command of the EXPIRE or TTL family expresses a deadline.
type timeScale struct {
	unitMillis int64
	fromNow    bool
}

var (
	inSeconds = timeScale{1000, true}
	inMillis  = timeScale{1, true}
	atSeconds = timeScale{1000, false}
	atMillis  = timeScale{1, false}
)

// The TTL family gives these replies when there is no time to report.
const (
	noDeadline = -1
	noKey      = -2
)

func (s timeScale) origin(c *command.Call) int64 {
	if s.fromNow {
		return c.Now
	}
	return 0
}

func (s timeScale) expire(c *command.Call) error {
	when, err := parseConditions(c)
	if err != nil {
		return err
	}
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	if n < math.MinInt64/s.unitMillis || n > (math.MaxInt64-s.origin(c))/s.unitMillis {
		return resp.Errorf("ERR invalid expire time in '%s' command", c.Command.Name)
	}
	// A deadline of 0 would mean none.
	deadline := max(s.origin(c)+n*s.unitMillis, 1)

	cell := c.EditAny(c.Args[1])
	switch {
	case !cell.Exists() || !when.allow(cell.Deadline(), deadline):
		return c.Reply.Int(0)
	case c.Expired(deadline):
		cell.Delete()
		c.Log([]byte("DEL"), cell.Key())
	default:
		cell.SetDeadline(deadline)
		if c.Logging() {
			c.LogCommand("PEXPIREAT", cell.Key(), deadline)
		}
	}
	return c.Reply.Int(1)
}

func (s timeScale) report(c *command.Call) error {
	cell := c.Inspect(c.Args[1])
	switch {
	case !cell.Exists():
		return c.Reply.Int(noKey)
	case cell.Deadline() == 0:
		return c.Reply.Int(noDeadline)
	}
	millis := max(cell.Deadline()-s.origin(c), 0)
	// Rounds to the nearest unit, without a sum that the largest deadline would overflow.
	return c.Reply.Int(millis/s.unitMillis + millis%s.unitMillis*2/s.unitMillis)
}

func persist(c *command.Call) error {
	cell := c.EditAny(c.Args[1])
	if cell.Deadline() == 0 {
		return c.Reply.Int(0)
	}
	cell.SetDeadline(0)
	return c.Reply.Int(1)
}

// conditions are the options of EXPIRE.
type conditions struct{ nx, xx, gt, lt bool }

func parseConditions(c *command.Call) (when conditions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nx"):
			when.nx = true
		case c.Is(i, "xx"):
			when.xx = true
		case c.Is(i, "gt"):
			when.gt = true
		case c.Is(i, "lt"):
			when.lt = true
		default:
			return when, resp.Errorf("ERR Unsupported option %s", c.Args[i])
		}
	}
	switch {
	case when.nx && (when.xx || when.gt || when.lt):
		return when, resp.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case when.gt && when.lt:
		return when, resp.Error("ERR GT and LT options at the same time are not compatible")
	}
	return when, nil
}

// allow reports whether a deadline may replace the current one, where none is
// later than any.
func (when conditions) allow(current, deadline int64) bool {
	if current == 0 {
		return !when.xx && !when.gt
	}
	return !when.nx && (!when.gt || deadline > current) && (!when.lt || deadline < current)
}
