package caching

import (
	"math"
	"strconv"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// A rate limit follows the generic cell rate algorithm. Each action adds an interval
// to a debt, which time pays off. The key holds the time when the debt will be paid,
// in Unix nanoseconds as redis-cell stores it, and expires then.

const (
	// maxDebt, 73 years, keeps every sum within an int64.
	maxDebt = time.Duration(1 << 61)

	errZeroRate = resp.Error("ERR Zero rates are not supported")
)

type rate struct {
	limit    int64 // the actions that may come at once
	interval time.Duration
}

func (r rate) tolerance() time.Duration { return time.Duration(r.limit) * r.interval }

// take returns the debt after some actions. If they are refused, retryAfter is when
// they would not be, or negative for never.
func (r rate) take(debt time.Duration, quantity int64) (after time.Duration, limited bool, retryAfter time.Duration) {
	if quantity > r.limit {
		return debt, true, -time.Second
	}
	cost := time.Duration(max(quantity, -r.limit)) * r.interval
	if excess := debt - (r.tolerance() - cost); excess > 0 {
		return debt, true, excess
	}
	return max(debt+cost, 0), false, -time.Second
}

func parseThrottle(c *command.Call) (r rate, quantity int64, err error) {
	if len(c.Args) > 6 {
		return r, 0, command.ArityError(c.Command)
	}
	numbers := [...]int64{3: 1}
	for i := 2; i < len(c.Args); i++ {
		numbers[i-2], err = c.Int(i)
		if err != nil {
			return r, 0, err
		}
	}
	burst, count, period := numbers[0], numbers[1], numbers[2]
	switch {
	case burst < -1 || count < 0 || period < 0:
		return r, 0, resp.Error("ERR count and period must be positive, and max-burst at least -1")
	case period > math.MaxInt64/int64(time.Second):
		return r, 0, resp.Error("ERR period is out of range")
	case count == 0 || period*int64(time.Second) < count:
		return r, 0, errZeroRate
	}
	r.interval = time.Duration(period) * time.Second / time.Duration(count)
	if burst >= int64(maxDebt/r.interval) {
		return r, 0, resp.Error("ERR max-burst is out of range for this rate")
	}
	r.limit = burst + 1
	return r, numbers[3], nil
}

func throttle(c *command.Call) error {
	r, quantity, err := parseThrottle(c)
	if err != nil {
		return err
	}
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	now, before := c.Now*int64(time.Millisecond), time.Duration(0)
	if cell.Exists() {
		paidAt, ok := resp.ParseInt(cell.Bytes())
		if !ok {
			return command.ErrNotInteger
		}
		before = time.Duration(max(paidAt, now) - now)
	}
	debt, limited, retryAfter := r.take(before, quantity)
	switch debt {
	case before:
	case 0:
		cell.Delete()
		c.Log([]byte("DEL"), cell.Key())
	default:
		store(c, cell, strconv.AppendInt(nil, now+int64(debt), 10), c.Now+debt.Milliseconds()+1)
	}
	c.Reply.Array(5)
	c.Reply.Bit(limited)
	c.Reply.Int(r.limit)
	c.Reply.Int(int64(max(r.tolerance()-debt, 0) / r.interval))
	c.Reply.Int(wholeSeconds(retryAfter))
	return c.Reply.Int(wholeSeconds(debt))
}

// wholeSeconds rounds up, so that a client which waits that long is not early.
func wholeSeconds(d time.Duration) int64 {
	if d%time.Second > 0 {
		return int64(d/time.Second) + 1
	}
	return int64(d / time.Second)
}
