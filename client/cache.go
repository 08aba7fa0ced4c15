package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/client/placement"
)

// CacheOptions are all optional.
type CacheOptions struct {
	// Stale is how long after its TTL a value is still served, while one caller reloads it.
	Stale time.Duration
	// Lease is how long a load may take before another caller may start one: 5 s.
	Lease time.Duration
	// NotFoundTTL is how long ErrNotFound is cached, if that is less than the TTL: 30 s.
	NotFoundTTL time.Duration
	// Jitter is the most that is taken off a TTL at random, as a fraction: 0.1. Negative is none.
	Jitter float64
	// Beta scales how early a value may be refreshed, in units of the last load's time: 1. Negative is never.
	Beta float64
	// Timeout is how long a read tries the servers before it falls back to the loader: 1 s.
	Timeout time.Duration
	// Codec is JSON by default.
	Codec Codec

	// LocalEntries is how many values are also kept in this process. With it, Fetch reads neither replicas nor copies.
	LocalEntries int
	// LocalBytes bounds those values together: 64 MB.
	LocalBytes int
	// Replicas lets hits come from replicas, which may lag. See FetchAfter.
	Replicas bool
	// Copies is how many copies a hot key gets. Every process that writes to the cache must have the same number.
	Copies int
	// HotReads is how many reads a second by this process make a key hot: 1000.
	HotReads int
}

// Loader reads a value from its source, or returns ErrNotFound.
type Loader[T any] func(ctx context.Context) (T, error)

// Cache holds values of one type, under keys that start with "cache:NAME:".
type Cache[T any] struct {
	client   *Client
	name     string
	prefix   string
	options  CacheOptions
	flights  flights
	local    *local // nil if off
	heat     *heat  // nil if off
	loadTime atomic.Int64
}

// NewCache makes a cache that lasts as long as the client. Make it once, and share it.
func NewCache[T any](client *Client, name string, options CacheOptions) *Cache[T] {
	options.Lease = cmp.Or(options.Lease, 5*time.Second)
	options.NotFoundTTL = cmp.Or(options.NotFoundTTL, 30*time.Second)
	options.Jitter = min(max(cmp.Or(options.Jitter, 0.1), 0), 1)
	options.Beta = max(cmp.Or(options.Beta, 1), 0)
	options.Timeout = cmp.Or(options.Timeout, time.Second)
	if options.Codec == nil {
		options.Codec = jsonCodec{}
	}
	c := &Cache[T]{client: client, name: name, prefix: "cache:" + name + ":", options: options}
	if options.LocalEntries > 0 {
		c.local = newLocal(client, c.prefix, options.LocalEntries, cmp.Or(options.LocalBytes, 64<<20))
	} else if options.Copies > 0 {
		c.heat = &heat{threshold: uint32(cmp.Or(options.HotReads, 1000))}
	}
	return c
}

// Fetch returns the cached value, or else loads it and caches it for ttl. Of all callers
// in all processes, one loads and the others wait. If the cache is down, it just loads.
//
// The loader runs on another goroutine, and a refresh may outlive the call. Callers
// in one process that ask for a key at the same time share one loader and its error.
func (c *Cache[T]) Fetch(ctx context.Context, key string, ttl time.Duration, load Loader[T]) (T, error) {
	return c.FetchAfter(ctx, "", key, ttl, load)
}

// Position is a point in the history of one primary. It may be passed between processes.
type Position string

// Position returns a point after all writes of the key so far.
func (c *Cache[T]) Position(ctx context.Context, key string) (Position, error) {
	cmd := &command{key: c.prefix + key, args: []any{"REPL.POSITION"}}
	cmd.Repeatable = true
	// REPL.POSITION has no key, so only a read beside it shows that the node is the key's owner.
	for {
		probe := repeatable("EXISTS", cmd.key)
		if err := c.client.do(ctx, probe, cmd); err != nil {
			return "", err
		}
		if probe.node == cmd.node {
			text, _ := cmd.reply.(string)
			return Position(text), nil
		}
	}
}

// FetchAfter is Fetch that sees every write of the key before a position.
// It reads a replica only if that has come so far.
func (c *Cache[T]) FetchAfter(ctx context.Context, after Position, key string, ttl time.Duration, load Loader[T]) (value T, err error) {
	if ttl <= 0 {
		return value, fmt.Errorf("darter: the TTL must be positive, not %v", ttl)
	}
	f := fetch[T]{Cache: c, key: c.prefix + key, ttl: ttl, loader: load, after: after}
	value, err = f.run(ctx)
	if errors.Is(err, errUndecodable) {
		// Another version of the program may have written it.
		c.client.report("reading "+f.key, err)
		if c.Invalidate(ctx, key) != nil {
			return load(ctx)
		}
		return f.run(ctx)
	}
	return value, err
}

// Invalidate drops keys, and keeps any load of them that has begun from being stored.
// Call it after changing their source.
func (c *Cache[T]) Invalidate(ctx context.Context, keys ...string) error {
	cmds := make([]*command, len(keys))
	for i, key := range keys {
		cmds[i] = repeatable("DEL", c.prefix+key)
	}
	err := c.client.do(ctx, cmds...)
	return errors.Join(err, c.dropCopies(ctx, keys...))
}

// dropCopies must follow the change of the keys themselves, from which copies are filled.
func (c *Cache[T]) dropCopies(ctx context.Context, keys ...string) error {
	var cmds []*command
	for _, key := range keys {
		if c.local != nil {
			c.local.drop(c.prefix + key)
		}
		for i := range c.options.Copies {
			cmds = append(cmds, repeatable("DEL", placement.Copy(c.prefix+key, i+1)))
		}
	}
	if len(cmds) == 0 {
		return nil
	}
	return c.client.do(ctx, cmds...)
}
