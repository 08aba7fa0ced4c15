package client

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/darterdb/darter/client/internal/retry"
)

const trackerPing = time.Second

// tracker is one connection that hears of every write under a cache's prefix on a node.
// Once dead it stays so, since it may have missed one.
type tracker struct {
	node  *redis.Client
	alive atomic.Bool
}

func (l *local) track(t *tracker) {
	l.client.report("tracking "+l.prefix, l.listen(t))
	retry.Sleep(l.client.life, trackerPing/4)
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.trackers, t.node)
}

func (l *local) listen(t *tracker) error {
	ctx, options := l.client.life, l.client.nodeOptions(t.node.Options().Addr)
	// The node's dialer knows where the Sentinels point. In RESP2, invalidations are ordinary messages.
	options.Dialer, options.Protocol = t.node.Options().Dialer, 2
	options.OnConnect = func(ctx context.Context, conn *redis.Conn) error {
		// go-redis reconnects unasked.
		if t.alive.Swap(false) {
			return errors.New("the connection broke")
		}
		id, err := conn.ClientID(ctx).Result()
		if err != nil {
			return err
		}
		return conn.Do(ctx, "CLIENT", "TRACKING", "ON", "REDIRECT", id, "BCAST", "PREFIX", l.prefix).Err()
	}
	node := redis.NewClient(options)
	defer node.Close()
	messages := node.Subscribe(ctx, "__redis__:invalidate")
	defer messages.Close()
	defer t.alive.Store(false)

	heard, pinged := time.Now(), time.Now()
	for ctx.Err() == nil {
		message, err := messages.ReceiveTimeout(ctx, trackerPing)
		switch message := message.(type) {
		case *redis.Subscription:
			t.alive.Store(true)
		case *redis.Message:
			l.drop(message.PayloadSlice...)
		}
		// A flush comes as a null, which go-redis gives as an error. That too ends all entries.
		if err == nil {
			heard = time.Now()
		} else if !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(heard) > trackerPing+l.client.timeout {
			return err
		}
		if time.Since(pinged) >= trackerPing {
			pinged = time.Now()
			// A process that only has local hits gets no MOVED to tell it of a new owner.
			l.client.nodes.refresh()
			if err := messages.Ping(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
