package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// CounterOptions are all optional.
type CounterOptions struct {
	// Spread is the number of keys that share the increments, and so of nodes that can: 1.
	// Readers need a spread at least as large as any writer's.
	Spread int
	// Batch is how long increments gather in this process, which loses them if it dies. By default they do not.
	Batch time.Duration
}

// Counter is a number that many callers add to.
type Counter struct {
	client  *Client
	prefix  string
	options CounterOptions

	gathered  atomic.Int64
	scheduled atomic.Bool
	flushing  sync.Mutex
}

// Counter returns the counter with a name.
func (c *Client) Counter(name string, options CounterOptions) *Counter {
	options.Spread = max(options.Spread, 1)
	return &Counter{client: c, prefix: "counter:" + name + ":", options: options}
}

// Add adds n, which may be negative. In batches, it never waits or fails.
func (c *Counter) Add(ctx context.Context, n int64) error {
	if c.options.Batch <= 0 {
		return c.send(ctx, n)
	}
	c.gathered.Add(n)
	c.schedule()
	return nil
}

func (c *Counter) schedule() {
	if life := c.client.life; !c.scheduled.Swap(true) && life.Err() == nil {
		time.AfterFunc(c.options.Batch, func() {
			c.client.report("flushing "+c.prefix, c.Flush(life))
			c.scheduled.Store(false)
			if c.gathered.Load() != 0 {
				c.schedule()
			}
		})
	}
}

func (c *Counter) send(ctx context.Context, n int64) error {
	return c.client.do(ctx, once("INCRBY", c.prefix+strconv.Itoa(rand.N(c.options.Spread)), n).pin())
}

// Flush sends what has gathered. It keeps what certainly was not added, and
// drops what may have been, so that nothing counts twice.
func (c *Counter) Flush(ctx context.Context) error {
	c.flushing.Lock()
	defer c.flushing.Unlock()
	n := c.gathered.Swap(0)
	if n == 0 {
		return nil
	}
	err := c.send(ctx, n)
	if errors.Is(err, ErrUnknown) {
		return fmt.Errorf("adding %d: %w", n, err)
	}
	if err != nil {
		c.gathered.Add(n)
		c.schedule()
	}
	return err
}

// Value returns the sum of what all processes have sent.
func (c *Counter) Value(ctx context.Context) (sum int64, err error) {
	cmds := make([]*command, c.options.Spread)
	for i := range cmds {
		cmds[i] = repeatable("GET", c.prefix+strconv.Itoa(i)).pin()
	}
	if err := c.client.do(ctx, cmds...); err != nil {
		return 0, err
	}
	for _, cmd := range cmds {
		if text, ok := cmd.reply.(string); ok {
			n, err := strconv.ParseInt(text, 10, 64)
			if err != nil {
				return 0, fmt.Errorf("darter: %s: %w", cmd.key, err)
			}
			sum += n
		}
	}
	return sum, nil
}
