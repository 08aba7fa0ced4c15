package client

import (
	"cmp"
	"context"
	"fmt"
	"time"
)

// Rate is Count actions in each Period, which is whole seconds.
type Rate struct {
	Count  int
	Period time.Duration
	// Burst is how many may come at once: Count by default.
	Burst int
}

// Limiter holds each key to a rate, across all processes.
type Limiter struct {
	client *Client
	prefix string
	rate   Rate
}

// Decision is a limiter's answer.
type Decision struct {
	Allowed   bool
	Remaining int
	// RetryAfter is in whole seconds. It is negative if the request was allowed, or is larger than the burst.
	RetryAfter time.Duration
	// ResetAfter is the time until a whole burst is allowed again.
	ResetAfter time.Duration
}

// Limiter returns the limiter with a name.
func (c *Client) Limiter(name string, rate Rate) *Limiter {
	rate.Burst = cmp.Or(rate.Burst, rate.Count)
	return &Limiter{c, "limit:" + name + ":", rate}
}

// Allow takes n actions from a key's allowance, or none if it has fewer.
func (l *Limiter) Allow(ctx context.Context, key string, n int) (Decision, error) {
	rate := l.rate
	if rate.Count < 1 || rate.Burst < 1 || rate.Period < time.Second || rate.Period%time.Second != 0 {
		return Decision{}, fmt.Errorf("darter: a rate needs a positive count and burst, and a period of whole seconds, not %+v", rate)
	}
	throttle := once("CL.THROTTLE", l.prefix+key, rate.Burst-1, rate.Count, int64(rate.Period/time.Second), n)
	if err := l.client.do(ctx, throttle); err != nil {
		return Decision{}, err
	}
	var fields [5]int64
	if len(throttle.list()) != len(fields) {
		return Decision{}, fmt.Errorf("darter: CL.THROTTLE replied %v", throttle.reply)
	}
	for i, field := range throttle.list() {
		fields[i], _ = field.(int64)
	}
	return Decision{fields[0] == 0, int(fields[2]), time.Duration(fields[3]) * time.Second, time.Duration(fields[4]) * time.Second}, nil
}
