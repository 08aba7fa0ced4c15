package client

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/client/internal/retry"
)

//go:embed lua/lock.lua
var lockScript string

var (
	// ErrLocked means that somebody else holds the lock.
	ErrLocked = errors.New("darter: the lock is held")
	// ErrLockLost means that the lock may have passed to somebody else.
	ErrLockLost = errors.New("darter: the lock was lost")
)

// Lock is a held lock, which renews itself until Unlock.
type Lock struct {
	// Token is higher than that of every earlier holder. A holder that is paused cannot know that
	// it has lost the lock, so the guarded resource must refuse a token below the highest it has seen.
	Token int64

	client     *Client
	key, owner string
	ttl        time.Duration
	// until is counted from when a request was sent, so it is never later than the server's expiry.
	until atomic.Pointer[time.Time]
	ctx   context.Context
	end   context.CancelCauseFunc
}

// Lock waits for a lock until ctx ends. If this process dies, the lock is free after ttl.
func (c *Client) Lock(ctx context.Context, name string, ttl time.Duration) (*Lock, error) {
	for n := 0; ; n++ {
		lock, err := c.TryLock(ctx, name, ttl)
		if !errors.Is(err, ErrLocked) {
			return lock, err
		}
		if !retry.Sleep(ctx, retry.Backoff(min(n, 4))) {
			return nil, errors.Join(ErrLocked, ctx.Err())
		}
	}
}

// TryLock is Lock that returns ErrLocked instead of waiting.
func (c *Client) TryLock(ctx context.Context, name string, ttl time.Duration) (*Lock, error) {
	if name == "" || name[0] == '}' || ttl <= 0 {
		return nil, fmt.Errorf("darter: a lock needs a name that can be a hash tag and a positive TTL, not %q and %v", name, ttl)
	}
	l := &Lock{client: c, key: "lock:{" + name + "}", owner: rand.Text(), ttl: ttl}
	take := script(lockScript, l.key, l.key+":fence", l.owner, millis(ttl))
	if err := c.do(ctx, take); err != nil {
		return nil, err
	}
	l.Token = take.integer()
	if l.Token == 0 {
		return nil, ErrLocked
	}
	l.ctx, l.end = context.WithCancelCause(c.life)
	l.until.Store(new(take.sent.Add(ttl)))
	go l.renew()
	return l, nil
}

func (l *Lock) renew() {
	defer l.end(ErrLockLost)
	for retry.Sleep(l.ctx, time.Until(*l.until.Load())-l.ttl*2/3) {
		ctx, cancel := context.WithDeadline(l.ctx, *l.until.Load())
		extend := repeatable("SET", l.key, l.owner, "IFEQ", l.owner, "PX", millis(l.ttl)).pin()
		err := l.client.doWithin(ctx, l.ttl, extend)
		cancel()
		if err != nil || extend.reply == nil || !l.Held() {
			return
		}
		l.until.Store(new(extend.sent.Add(l.ttl)))
	}
}

// Context ends when the lock is released, or lost with the cause ErrLockLost.
func (l *Lock) Context() context.Context { return l.ctx }

// Held reports whether the lock is still this holder's. Unlike Context, it knows at once after a pause.
func (l *Lock) Held() bool { return l.ctx.Err() == nil && time.Now().Before(*l.until.Load()) }

// Unlock releases the lock, unless it has passed to another. It returns ErrLockLost if it was not held up to now.
func (l *Lock) Unlock(ctx context.Context) error {
	l.end(nil)
	release := repeatable("DELIFEQ", l.key, l.owner).pin()
	if err := l.client.do(ctx, release); err != nil {
		return err
	}
	// After a retry, it may be the first attempt that released it.
	if release.integer() == 0 && (!release.Doubted() || release.sent.After(*l.until.Load())) {
		return ErrLockLost
	}
	return nil
}
