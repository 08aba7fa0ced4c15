package client

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// topology finds the node for a key. Whatever it returns has go-redis's retries turned off.
type topology interface {
	primary(ctx context.Context, key string, pinned bool) (*redis.Client, error)
	// replica returns nil if none is known.
	replica(ctx context.Context, key string) *redis.Client
	// refresh starts to find out whether keys have moved. It does not wait.
	refresh()
	all() redis.UniversalClient
	close() error
}

func (c *Client) nodeOptions(addr string) *redis.Options {
	return &redis.Options{
		Addr: addr, Username: c.user, Password: c.password, DB: c.db, TLSConfig: c.tlsConfig,
		DialTimeout: c.timeout, ReadTimeout: c.timeout, WriteTimeout: c.timeout, PoolTimeout: c.timeout,
		ContextTimeoutEnabled: true, MaxRetries: -1, DialerRetries: 1,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
}

func newNode(options *redis.Options) *redis.Client {
	node := redis.NewClient(options)
	node.AddHook(dialHook{})
	return node
}

// single is one primary: a fixed address, or wherever the Sentinels point at each dial.
type single struct{ node, replicas *redis.Client }

func newSingle(c *Client) single { return single{node: newNode(c.nodeOptions(c.addrs[0]))} }

func newSentinel(c *Client) single {
	connect := func(replica bool) *redis.Client {
		node := redis.NewFailoverClient(&redis.FailoverOptions{
			MasterName: c.group, SentinelAddrs: c.addrs, ReplicaOnly: replica,
			SentinelUsername: c.user, SentinelPassword: c.password,
			Username: c.user, Password: c.password, DB: c.db, TLSConfig: c.tlsConfig,
			DialTimeout: c.timeout, ReadTimeout: c.timeout, WriteTimeout: c.timeout, PoolTimeout: c.timeout,
			ContextTimeoutEnabled: true, MaxRetries: -1, DialerRetries: 1,
		})
		node.AddHook(dialHook{})
		return node
	}
	return single{connect(false), connect(true)}
}

func (s single) primary(context.Context, string, bool) (*redis.Client, error) { return s.node, nil }
func (s single) replica(context.Context, string) *redis.Client                { return s.replicas }
func (s single) refresh()                                                     {}
func (s single) all() redis.UniversalClient                                   { return s.node }

func (s single) close() error {
	if s.replicas == nil {
		return s.node.Close()
	}
	return errors.Join(s.node.Close(), s.replicas.Close())
}

type cluster struct{ slots *redis.ClusterClient }

func newCluster(c *Client) cluster {
	return cluster{redis.NewClusterClient(&redis.ClusterOptions{
		Addrs: c.addrs, TLSConfig: c.tlsConfig,
		// go-redis counts a resend after a broken connection as one of its redirects.
		MaxRedirects: -1,
		NewClient:    func(o *redis.Options) *redis.Client { return newNode(c.nodeOptions(o.Addr)) },
	})}
}

func (c cluster) primary(ctx context.Context, key string, _ bool) (*redis.Client, error) {
	return c.slots.MasterForKey(ctx, key)
}

func (c cluster) replica(ctx context.Context, key string) *redis.Client {
	node, _ := c.slots.SlaveForKey(ctx, key)
	return node
}

func (c cluster) refresh()                   { c.slots.ReloadState(context.Background()) }
func (c cluster) all() redis.UniversalClient { return c.slots }
func (c cluster) close() error               { return c.slots.Close() }
