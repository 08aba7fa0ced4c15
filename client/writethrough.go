package client

import (
	"context"
	"errors"
	"time"
)

// Store is the database behind a cache.
type Store[T any] interface {
	// Load returns ErrNotFound for a missing key.
	Load(ctx context.Context, key string) (T, error)
	// Write applies changes to distinct keys. Write-behind may give it the same ones again.
	Write(ctx context.Context, changes []Change[T]) error
}

// Change sets or deletes a key.
type Change[T any] struct {
	Key     string
	Value   T
	Deleted bool
	// Version rises along a write-behind queue, and is 0 in write-through. A store that ignores
	// versions below the one it has is safe from a writer that was paused in mid-batch.
	Version int64
}

// WriteThrough is a cache whose writes return once they are in the store.
type WriteThrough[T any] struct {
	cache *Cache[T]
	store Store[T]
	ttl   time.Duration
}

// NewWriteThrough caches a store's values for ttl.
func NewWriteThrough[T any](cache *Cache[T], store Store[T], ttl time.Duration) *WriteThrough[T] {
	return &WriteThrough[T]{cache, store, ttl}
}

// Get fetches a value.
func (w *WriteThrough[T]) Get(ctx context.Context, key string) (T, error) {
	return w.cache.Fetch(ctx, key, w.ttl, func(ctx context.Context) (T, error) { return w.store.Load(ctx, key) })
}

// Set writes to the store and the cache. If the cache is down at the start, it changes neither.
func (w *WriteThrough[T]) Set(ctx context.Context, key string, value T) error {
	envelope, err := w.cache.seal(value, nil)
	if err != nil {
		return err
	}
	return w.write(ctx, Change[T]{Key: key, Value: value}, envelope)
}

// Delete is Set for a deletion.
func (w *WriteThrough[T]) Delete(ctx context.Context, key string) error {
	return w.write(ctx, Change[T]{Key: key, Deleted: true}, absent)
}

// write holds the key's lease across the store's write. Of two writers that overlap, one
// loses its lease and drops the key, so the cache cannot keep the one that the store did not.
func (w *WriteThrough[T]) write(ctx context.Context, change Change[T], envelope string) error {
	cache, client, key := w.cache, w.cache.client, w.cache.prefix+change.Key
	if err := client.do(ctx, repeatable("DEL", key)); err != nil {
		return err
	}
	get := repeatable("CACHE.GET", key, millis(cache.options.Lease))
	if err := client.do(ctx, get); err != nil {
		return err
	}
	err := w.store.Write(ctx, []Change[T]{change})
	// The store may have changed, so the cache must follow even if the caller has left.
	ctx = context.WithoutCancel(ctx)
	if _, _, token := lease(get); err == nil && token != nil {
		set := repeatable("CACHE.SET", key, token, envelope, "PX", cache.lifetime(envelope, w.ttl))
		if client.do(ctx, set) == nil && set.integer() == 1 {
			return cache.dropCopies(ctx, change.Key)
		}
	}
	return errors.Join(err, cache.Invalidate(ctx, change.Key))
}
