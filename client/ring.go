package client

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/darterdb/darter/client/placement"
)

// ring is independent nodes. go-redis's Ring has their pools and pings them, but places keys as this says.
type ring struct {
	places  *placement.Ring
	members map[string]*member
	shards  *redis.Ring
}

// member is dead from a failed connection until it answers a ping.
type member struct {
	noHook
	node *redis.Client
	dead atomic.Bool
}

func newRing(c *Client) *ring {
	r := &ring{places: placement.NewRing(c.weights), members: map[string]*member{}}
	addrs := map[string]string{}
	for _, addr := range c.addrs {
		m := &member{node: newNode(c.nodeOptions(addr))}
		m.node.AddHook(m)
		addrs[addr], r.members[addr] = addr, m
	}
	r.shards = redis.NewRing(&redis.RingOptions{
		Addrs: addrs, MaxRetries: -1, HeartbeatFrequency: time.Second,
		NewClient:         func(o *redis.Options) *redis.Client { return r.members[o.Addr].node },
		NewConsistentHash: func([]string) redis.ConsistentHash { return r },
		HeartbeatFn: func(ctx context.Context, node *redis.Client) bool {
			alive := node.Ping(ctx).Err() == nil
			r.members[node.Options().Addr].dead.Store(!alive)
			return alive
		},
	})
	return r
}

// Get names the first live node for a key, or its own if all are dead.
func (r *ring) Get(key string) string {
	if name := r.places.Owner(key, func(name string) bool { return r.members[name].dead.Load() }); name != "" {
		return name
	}
	return r.places.Owner(key, nil)
}

func (r *ring) primary(_ context.Context, key string, pinned bool) (*redis.Client, error) {
	if pinned {
		return r.members[r.places.Owner(key, nil)].node, nil
	}
	return r.members[r.Get(key)].node, nil
}

func (r *ring) replica(context.Context, string) *redis.Client { return nil }
func (r *ring) refresh()                                      {}
func (r *ring) all() redis.UniversalClient                    { return r.shards }
func (r *ring) close() error                                  { return r.shards.Close() }

func (m *member) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error { return m.note(ctx, next(ctx, cmd)) }
}

func (m *member) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error { return m.note(ctx, next(ctx, cmds)) }
}

// note does not blame the node for a caller's deadline or a busy pool.
func (m *member) note(ctx context.Context, err error) error {
	deadline, limited := ctx.Deadline()
	impatient := ctx.Err() != nil || limited && !time.Now().Before(deadline)
	if err != nil && !impatient && !errors.As(err, new(redis.Error)) && !errors.Is(err, redis.ErrPoolTimeout) {
		m.dead.Store(true)
	}
	return err
}
