package client

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/darterdb/darter/client/internal/retry"
)

var (
	//go:embed lua/enqueue.lua
	enqueueScript string
	//go:embed lua/queued.lua
	queuedScript string
	//go:embed lua/acknowledge.lua
	acknowledgeScript string
)

// ErrQueueFull means that a write was refused because the store is too far behind.
var ErrQueueFull = errors.New("darter: the write-behind queue is full")

// QueueOptions are all optional.
type QueueOptions struct {
	// Batch is the most changes in one write to the store: 100.
	Batch int
	// Interval is the pause after a batch that was not full: 100 ms.
	Interval time.Duration
	// Limit is the most changes that may wait: 1,000,000.
	Limit int
	// Takeover is how long a process that died in Run holds up the others: 5 s.
	Takeover time.Duration
}

// WriteBehind is a cache whose writes return once they are in a stream on the server.
// Run takes them from there to the store.
type WriteBehind[T any] struct {
	cache         *Cache[T]
	store         Store[T]
	ttl           time.Duration
	options       QueueOptions
	queue, latest string
}

// NewWriteBehind caches a store's values for ttl. The queue has the cache's name.
func NewWriteBehind[T any](cache *Cache[T], store Store[T], ttl time.Duration, options QueueOptions) *WriteBehind[T] {
	options.Batch = cmp.Or(options.Batch, 100)
	options.Interval = cmp.Or(options.Interval, 100*time.Millisecond)
	options.Limit = cmp.Or(options.Limit, 1_000_000)
	options.Takeover = cmp.Or(options.Takeover, 5*time.Second)
	queue := "queue:{" + cache.name + "}"
	return &WriteBehind[T]{cache, store, ttl, options, queue, queue + ":latest"}
}

// Get fetches a value, which may still be in the queue. It fails if the queue
// cannot be reached, as the store alone may be behind.
func (w *WriteBehind[T]) Get(ctx context.Context, key string) (T, error) {
	return w.cache.Fetch(ctx, key, w.ttl, func(ctx context.Context) (value T, err error) {
		queued := script(queuedScript, w.queue, w.latest, key)
		if err := w.cache.client.do(ctx, queued); err != nil {
			return value, err
		}
		if envelope, ok := queued.reply.(string); ok {
			return w.cache.open(envelope)
		}
		return w.store.Load(ctx, key)
	})
}

// Set queues a value. After ErrUnknown it may have been queued.
func (w *WriteBehind[T]) Set(ctx context.Context, key string, value T) error {
	envelope, err := w.cache.seal(value, nil)
	if err != nil {
		return err
	}
	return w.enqueue(ctx, key, envelope)
}

// Delete queues a deletion.
func (w *WriteBehind[T]) Delete(ctx context.Context, key string) error {
	return w.enqueue(ctx, key, absent)
}

func (w *WriteBehind[T]) enqueue(ctx context.Context, key, envelope string) error {
	add := script(enqueueScript, w.queue, w.latest, key, envelope, w.options.Limit)
	// A second copy could land after somebody's later write, and undo it.
	add.Repeatable = false
	if err := w.cache.client.do(ctx, add); err != nil {
		return err
	}
	if add.reply == nil {
		return ErrQueueFull
	}
	if err := w.cache.Invalidate(context.WithoutCancel(ctx), key); err != nil {
		return fmt.Errorf("%w: the write is queued, but the old value may be cached until it is stored: %s", ErrUnknown, err.Error())
	}
	return nil
}

// Flush waits until some process's Run has stored all that is queued now.
func (w *WriteBehind[T]) Flush(ctx context.Context) error {
	for last := "+"; ; {
		newest := repeatable("XREVRANGE", w.queue, last, "-", "COUNT", 1).pin()
		if err := w.cache.client.do(ctx, newest); err != nil || len(newest.list()) == 0 {
			return err
		}
		last, _, _ = streamEntry(newest.list()[0])
		retry.Sleep(ctx, w.options.Interval/2)
	}
}

// Run writes the queue to the store until ctx ends or the client is closed. Any number of
// processes may call it: one works at a time, which keeps the order. A batch leaves the
// queue only after the store has taken it, and is tried until then.
func (w *WriteBehind[T]) Run(ctx context.Context) {
	client := w.cache.client
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(client.life, cancel)()
	for ctx.Err() == nil {
		lock, err := client.Lock(ctx, "queue:"+w.cache.name, w.options.Takeover)
		if err == nil {
			w.drain(ctx, lock)
			err = lock.Unlock(context.WithoutCancel(ctx))
		}
		if ctx.Err() == nil {
			client.report("locking "+w.queue, err)
		}
		retry.Sleep(ctx, w.options.Interval)
	}
}

func (w *WriteBehind[T]) drain(ctx context.Context, lock *Lock) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(lock.Context(), cancel)()
	for failures := 0; ctx.Err() == nil && lock.Held(); {
		n, err := w.writeBatch(ctx, lock)
		if err != nil && ctx.Err() == nil {
			w.cache.client.report("writing "+w.queue+" to the store", err)
			retry.Sleep(ctx, retry.Backoff(failures))
			failures++
			continue
		}
		failures = 0
		if n < w.options.Batch {
			retry.Sleep(ctx, w.options.Interval)
		}
	}
}

func (w *WriteBehind[T]) writeBatch(ctx context.Context, lock *Lock) (int, error) {
	client := w.cache.client
	read := repeatable("XRANGE", w.queue, "-", "+", "COUNT", w.options.Batch).pin()
	if err := client.do(ctx, read); err != nil || len(read.list()) == 0 {
		return 0, err
	}
	var ids []any
	latest := map[string]Change[T]{}
	for _, entry := range read.list() {
		id, key, envelope := streamEntry(entry)
		value, err := w.cache.open(envelope)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return 0, fmt.Errorf("entry %s: %w", id, err)
		}
		var ms, sequence int64
		if _, err := fmt.Sscanf(id, "%d-%d", &ms, &sequence); err != nil {
			return 0, fmt.Errorf("entry %s: %w", id, err)
		}
		ids = append(ids, id)
		latest[key] = Change[T]{Key: key, Value: value, Deleted: envelope == absent, Version: ms*1_000_000 + sequence}
	}
	changes := slices.SortedFunc(maps.Values(latest), func(a, b Change[T]) int { return cmp.Compare(a.Version, b.Version) })
	if !lock.Held() {
		return 0, ErrLockLost
	}
	if err := w.store.Write(ctx, changes); err != nil {
		return 0, err
	}
	// A writer may have died between queueing and invalidating.
	if err := w.cache.Invalidate(ctx, slices.Collect(maps.Keys(latest))...); err != nil {
		return 0, err
	}
	return len(ids), client.do(ctx, script(acknowledgeScript, w.queue, w.latest, ids...))
}

// streamEntry reads [id, ["k", key, "v", envelope]]. Any other fields give an envelope that does not open.
func streamEntry(reply any) (id, key, envelope string) {
	if entry, _ := reply.([]any); len(entry) == 2 {
		id, _ = entry[0].(string)
		if fields, _ := entry[1].([]any); len(fields) == 4 {
			key, _ = fields[1].(string)
			envelope, _ = fields[3].(string)
		}
	}
	return id, key, envelope
}
