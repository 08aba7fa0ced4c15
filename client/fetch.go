package client

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/darterdb/darter/client/internal/retry"
	"github.com/darterdb/darter/client/placement"
)

const (
	// leaseWait is how long one request waits for another caller's load.
	leaseWait = 100 * time.Millisecond
	// copyTTL bounds how long a copy outlives its key's heat, or a write that did not drop it.
	copyTTL = time.Second
	// replicaWait is how long a replica gets to reach a position.
	replicaWait = 100 * time.Millisecond
)

// fetch is one call of Fetch.
type fetch[T any] struct {
	*Cache[T]
	key    string // with its prefix
	ttl    time.Duration
	loader Loader[T]
	after  Position
}

func (f fetch[T]) run(ctx context.Context) (value T, err error) {
	if f.local != nil && f.after == "" {
		if envelope, ok := f.local.get(ctx, f.key); ok {
			return f.open(envelope)
		}
	}
	hot := f.heat != nil && f.heat.read(f.key) && f.after == ""
	got := f.flights.share(ctx, flightKey{f.key, f.after}, func(ctx context.Context) result {
		if hot {
			if i := rand.N(f.options.Copies + 1); i > 0 {
				return f.fromCopy(ctx, placement.Copy(f.key, i))
			}
		}
		if f.options.Replicas && f.local == nil {
			if got, ok := f.fromReplica(ctx); ok {
				return got
			}
		}
		return f.fromPrimary(ctx)
	})
	if got.err != nil {
		return value, got.err
	}
	return f.open(got.envelope)
}

// try runs commands that the fetch can do without.
func (f fetch[T]) try(ctx context.Context, wait time.Duration, cmds ...*command) bool {
	limited, cancel := context.WithTimeout(ctx, f.options.Timeout+wait)
	defer cancel()
	err := f.client.do(limited, cmds...)
	if ctx.Err() == nil {
		f.client.report("caching "+f.key, err)
	}
	return err == nil
}

// lease reads a reply of CACHE.GET. The token is nil if there is none.
func lease(get *command) (envelope string, hit bool, token any) {
	if pair := get.list(); len(pair) == 2 {
		envelope, hit = pair[0].(string)
		token = pair[1]
	}
	return envelope, hit, token
}

// refreshWindow draws how little life a value may have left before this caller reloads it.
// The exponential tail makes one of many callers go early, and the more so for slow loads.
func (f fetch[T]) refreshWindow() time.Duration {
	early := f.options.Beta * float64(f.loadTime.Load()) * rand.ExpFloat64()
	return f.options.Stale + min(f.ttl/2, time.Duration(early))
}

func (f fetch[T]) fromPrimary(ctx context.Context) result {
	// The second lease is for the successor of a loader that has died.
	giveUp := time.Now().Add(2 * f.options.Lease)
	got, done := f.ask(ctx, 0)
	for !done {
		if time.Now().After(giveUp) {
			return f.load(ctx)
		}
		select {
		case f.client.waiting <- struct{}{}:
			got, done = f.ask(ctx, min(leaseWait, f.client.timeout/2))
		default:
			retry.Sleep(ctx, leaseWait/4)
			got, done = f.ask(ctx, 0)
		}
	}
	return got
}

// ask sends one CACHE.GET and acts on the reply. It is not done if another caller is loading.
// With a wait, it takes over the caller's place in client.waiting.
func (f fetch[T]) ask(ctx context.Context, wait time.Duration) (got result, done bool) {
	window := f.refreshWindow()
	get := repeatable("CACHE.GET", f.key, millis(f.options.Lease))
	if wait > 0 {
		get.args = append(get.args, "WAIT", millis(wait))
	}
	if window > 0 {
		get.args = append(get.args, "REFRESH", millis(window))
	}
	var ok bool
	if f.local != nil && wait == 0 {
		ok = f.tryAndKeep(ctx, get, window)
	} else {
		ok = f.try(ctx, wait, get)
	}
	if wait > 0 {
		<-f.client.waiting
	}
	envelope, hit, token := lease(get)
	switch {
	case !ok:
		return f.load(ctx), true
	case hit:
		if token != nil {
			go f.refresh(ctx, token)
		}
		return result{envelope: envelope, asOf: get.sent}, true
	case token != nil:
		got = f.load(ctx)
		if got.err != nil {
			// This ends the lease, so that the next caller need not wait it out.
			f.try(context.WithoutCancel(ctx), 0, repeatable("DEL", f.key))
			return got, true
		}
		return f.store(ctx, token, got), true
	case time.Since(get.sent) < wait/2:
		// A server that refuses writes gives no leases, and so does not wait for one.
		return f.load(ctx), true
	}
	return got, false
}

// tryAndKeep runs get, and puts a hit in the local cache until it is due for a refresh.
func (f fetch[T]) tryAndKeep(ctx context.Context, get *command, window time.Duration) bool {
	claim := f.local.claim(ctx, f.key)
	if claim == nil {
		return f.try(ctx, 0, get)
	}
	left := repeatable("PTTL", f.key)
	ok := f.try(ctx, 0, get, left)
	envelope, hit, _ := lease(get)
	life := min(time.Duration(left.integer())*time.Millisecond-window, localMaxAge)
	if left.integer() == -1 { // somebody has stored it with no expiry
		life = localMaxAge
	}
	if ok && hit && life > 0 && get.node == claim.tracker.node {
		f.local.fill(claim, envelope, left.sent.Add(life))
	} else {
		f.local.drop(f.key)
	}
	return ok
}

func (f fetch[T]) load(ctx context.Context) (got result) {
	got.err = ctx.Err()
	if got.err != nil {
		return got
	}
	// No caller could recover a panic on this goroutine.
	defer func() {
		if cause := recover(); cause != nil {
			got.err = fmt.Errorf("darter: the loader of %s panicked: %v\n%s", f.key, cause, debug.Stack())
		}
	}()
	got.asOf = time.Now()
	got.envelope, got.err = f.seal(f.loader(ctx))
	f.loadTime.Store(int64(time.Since(got.asOf)))
	return got
}

func (f fetch[T]) store(ctx context.Context, token any, got result) result {
	set := repeatable("CACHE.SET", f.key, token, got.envelope, "PX", f.lifetime(got.envelope, f.ttl))
	if f.try(context.WithoutCancel(ctx), 0, set) && set.integer() == 1 {
		got.asOf = set.sent
	}
	return got
}

// lifetime returns the milliseconds for which the server keeps an envelope.
func (c *Cache[T]) lifetime(envelope string, ttl time.Duration) int64 {
	if envelope == absent {
		ttl = min(ttl, c.options.NotFoundTTL)
	}
	return max(1, millis(time.Duration(float64(ttl)*(1-c.options.Jitter*rand.Float64()))+c.options.Stale))
}

// refresh leaves the lease to run out if the load fails, which spaces the attempts.
func (f fetch[T]) refresh(ctx context.Context, token any) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), f.options.Lease)
	defer cancel()
	defer context.AfterFunc(f.client.life, cancel)()
	if got := f.load(ctx); got.err != nil {
		f.client.report("refreshing "+f.key, got.err)
	} else {
		f.store(ctx, token, got)
	}
}

// fromCopy fills a missing copy under a lease of its own, which an invalidation ends too.
func (f fetch[T]) fromCopy(ctx context.Context, name string) result {
	get := repeatable("CACHE.GET", name, millis(copyTTL))
	f.try(ctx, 0, get)
	envelope, hit, token := lease(get)
	if hit {
		return result{envelope: envelope, asOf: get.sent}
	}
	got := f.fromPrimary(ctx)
	if got.err == nil && token != nil {
		f.try(ctx, 0, repeatable("CACHE.SET", name, token, got.envelope, "PX", millis(min(copyTTL, f.ttl))))
	}
	return got
}

// fromReplica leaves all but a fresh hit to the primary, which has the leases.
func (f fetch[T]) fromReplica(ctx context.Context) (got result, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, f.options.Timeout)
	defer cancel()
	node := f.client.nodes.replica(ctx, f.key)
	if node == nil {
		return got, false
	}
	pipe, reached := node.Pipeline(), func() bool { return true }
	// Outside a cluster READONLY and READWRITE fail, and are not needed.
	pipe.ReadOnly(ctx)
	if f.after != "" {
		wait := pipe.Do(ctx, "REPL.WAIT", string(f.after), millis(replicaWait))
		reached = func() bool { return wait.Val() == int64(1) }
	}
	get, left := pipe.Get(ctx, f.key), pipe.PTTL(ctx, f.key)
	pipe.ReadWrite(ctx)
	sent := time.Now()
	if _, err := pipe.Exec(ctx); outcomeOf(err) != retry.Answered {
		f.client.nodes.refresh()
	}
	return result{envelope: get.Val(), asOf: sent}, get.Err() == nil && left.Val() > f.refreshWindow() && reached()
}
