package client

import (
	"context"
	"sync"
	"time"
)

// result is a fetched envelope, which shows every invalidation that was done by asOf.
type result struct {
	envelope string
	asOf     time.Time
	err      error
}

// flights lets the callers in one process share a fetch.
type flights struct {
	mu     sync.Mutex
	active map[flightKey]*flight
}

type flightKey struct {
	key   string
	after Position
}

type flight struct {
	result
	done    chan struct{}
	callers int // the last to give up cancels it
	cancel  context.CancelFunc
}

// share returns a result no older than the call. If the flight that it joins gives
// an older one, it takes the next, which began after the call did.
func (fs *flights) share(ctx context.Context, key flightKey, fetch func(context.Context) result) result {
	start := time.Now()
	for ctx.Err() == nil {
		f := fs.join(ctx, key, fetch)
		select {
		case <-f.done:
			if f.err != nil || !f.asOf.Before(start) {
				return f.result
			}
		case <-ctx.Done():
			fs.mu.Lock()
			f.callers--
			if f.callers == 0 {
				fs.end(key, f)
			}
			fs.mu.Unlock()
		}
	}
	return result{err: ctx.Err()}
}

func (fs *flights) join(ctx context.Context, key flightKey, fetch func(context.Context) result) *flight {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if f := fs.active[key]; f != nil {
		f.callers++
		return f
	}
	if fs.active == nil {
		fs.active = map[flightKey]*flight{}
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	f := &flight{done: make(chan struct{}), callers: 1, cancel: cancel}
	fs.active[key] = f
	go func() {
		f.result = fetch(ctx)
		fs.mu.Lock()
		fs.end(key, f)
		fs.mu.Unlock()
		close(f.done)
	}()
	return f
}

func (fs *flights) end(key flightKey, f *flight) {
	f.cancel()
	if fs.active[key] == f {
		delete(fs.active, key)
	}
}
