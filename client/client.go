package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/darterdb/darter/client/internal/retry"
)

var (
	// ErrUnavailable means that a command did not run, and the time for retries is over.
	ErrUnavailable = retry.ErrUnavailable
	// ErrUnknown means that a command may or may not have run.
	ErrUnknown = retry.ErrUnknown
)

// Client is a pool of connections to all the servers behind a URL.
type Client struct {
	*target
	nodes     topology
	tlsConfig *tls.Config
	onError   func(error)
	// life ends at Close, and all background work with it.
	life context.Context
	end  context.CancelFunc
	// waiting bounds the pooled connections that block on a lease.
	waiting chan struct{}
}

// Option sets what a URL cannot.
type Option func(*Client)

// WithTLS turns TLS on, with a private authority or a client certificate.
func WithTLS(config *tls.Config) Option { return func(c *Client) { c.tlsConfig = config } }

// OnError receives, on any goroutine, the errors that no call returns: those of background
// work, and those that made a Fetch fall back to its loader. By default they go to slog.
func OnError(report func(error)) Option { return func(c *Client) { c.onError = report } }

// Connect returns a client for a URL such as these:
//
//	redis://user:password@host:6379/0     a node, or any nodes of a cluster
//	redis+cluster://a,b,c
//	redis+sentinel://a,b,c?name=mymaster
//	redis+ring://a,b,c?weights=1,1,2
//
// rediss in place of redis is TLS. The option timeout_ms (2000) limits an attempt,
// and retry_ms (10000) the time in which further ones start.
//
// Only the first form needs a server to be up, to ask it whether it is in a cluster.
func Connect(ctx context.Context, url string, options ...Option) (*Client, error) {
	t, err := parseURL(url)
	if err != nil {
		return nil, fmt.Errorf("darter: bad URL: %w", err)
	}
	c := &Client{target: t, waiting: make(chan struct{}, 4), onError: func(err error) { slog.Warn("darter client", "error", err) }}
	if t.tls {
		c.tlsConfig = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	for _, option := range options {
		option(c)
	}
	if t.kind == "" {
		if err := c.detectCluster(ctx); err != nil {
			return nil, err
		}
	}
	switch {
	case t.kind == "cluster" && t.db != 0:
		return nil, errors.New("darter: a cluster has only database 0")
	case t.kind == "cluster":
		c.nodes = newCluster(c)
	case t.kind == "sentinel":
		c.nodes = newSentinel(c)
	case t.kind == "ring":
		c.nodes = newRing(c)
	case len(t.addrs) > 1:
		return nil, errors.New("darter: the hosts are not a cluster; use redis+ring:// or redis+sentinel://")
	default:
		c.nodes = newSingle(c)
	}
	c.nodes.all().AddHook(retryHook{client: c})
	c.life, c.end = context.WithCancel(context.Background())
	return c, nil
}

func (c *Client) detectCluster(ctx context.Context) error {
	var request retry.Request
	request.Repeatable = true
	retry.Loop(ctx, c.retry, func() bool {
		for _, addr := range c.addrs {
			node := newNode(c.nodeOptions(addr))
			info, err := node.Info(ctx, "cluster").Result()
			node.Close()
			if strings.Contains(info, "cluster_enabled:1") {
				c.kind = "cluster"
			}
			if !request.Record(outcomeOf(err), err) {
				return false
			}
		}
		return true
	})
	return request.Err
}

// Redis returns the go-redis client, for all other commands. A single command is
// sent again only if it did not run, and a pipeline or transaction never.
func (c *Client) Redis() redis.UniversalClient { return c.nodes.all() }

// Close ends the connections and all background work. Flush counters and release locks first.
func (c *Client) Close() error {
	c.end()
	return c.nodes.close()
}

// report passes on an error of background work, unless Close has caused it.
func (c *Client) report(what string, err error) {
	if err != nil && c.life.Err() == nil {
		c.onError(fmt.Errorf("%s: %w", what, err))
	}
}

// millis rounds up, as the server refuses an expiry of 0.
func millis(d time.Duration) int64 { return int64((d + time.Millisecond - 1) / time.Millisecond) }
