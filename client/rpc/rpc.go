// Package rpc is a small client for darter's gRPC service. It sends each key straight to
// its owner, and fetches the cluster's map again when a reply shows a newer epoch.
//
// A batch is atomic on each node, not as a whole: after an error, a part of it may be done.
package rpc

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"connectrpc.com/connect"

	"github.com/darterdb/darter/client/internal/retry"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

// These are the same errors as in package client.
var (
	ErrUnavailable = retry.ErrUnavailable
	ErrUnknown     = retry.ErrUnknown
)

// Options are all optional.
type Options struct {
	// Token is a bearer token, or the default user's password.
	Token string
	// TLS turns TLS on.
	TLS *tls.Config
	// Timeout limits an attempt: 2 s.
	Timeout time.Duration
	// Retry is the time in which further attempts start: 10 s. Negative is none.
	Retry time.Duration
}

// Client is safe for concurrent use.
type Client struct {
	options Options
	seeds   []string
	http    *http.Client
	stubs   sync.Map // of darterv1.StoreClient, by address

	slots      atomic.Pointer[slotMap]
	refreshing chan struct{} // holds one token
}

// Connect reads the map from the first that answers of some nodes' HTTP addresses, given as host:port.
func Connect(ctx context.Context, addrs []string, options Options) (*Client, error) {
	if len(addrs) == 0 {
		return nil, errors.New("darter: no address")
	}
	options.Timeout, options.Retry = cmp.Or(options.Timeout, 2*time.Second), cmp.Or(options.Retry, 10*time.Second)
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	dialer := net.Dialer{Timeout: options.Timeout / 2}
	c := &Client{options: options, seeds: addrs, refreshing: make(chan struct{}, 1), http: &http.Client{Transport: &http.Transport{
		Protocols: &protocols, TLSClientConfig: options.TLS.Clone(), IdleConnTimeout: 30 * time.Second,
		HTTP2: &http.HTTP2Config{SendPingTimeout: options.Timeout, PingTimeout: options.Timeout},
		DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, addr)
			if err != nil {
				return nil, retry.DialError{Err: err}
			}
			return conn, nil
		},
	}}}
	c.slots.Store(&slotMap{})
	request := retry.Request{Repeatable: true}
	retry.Loop(ctx, options.Retry, func() bool {
		err := c.refresh(ctx, c.slots.Load())
		return request.Record(outcomeOf(err), err)
	})
	if request.Err != nil {
		c.Close()
		return nil, request.Err
	}
	return c, nil
}

// Close ends the connections that are not in use.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Stub returns the generated client for one node, for the calls that have no key.
func (c *Client) Stub(addr string) darterv1.StoreClient {
	stub, ok := c.stubs.Load(addr)
	if !ok {
		scheme := "http://"
		if c.options.TLS != nil {
			scheme = "https://"
		}
		stub, _ = c.stubs.LoadOrStore(addr, darterv1.NewStoreClient(c.http, scheme+addr,
			connect.WithGRPC(), connect.WithInterceptors(connect.UnaryInterceptorFunc(c.authorize))))
	}
	return stub.(darterv1.StoreClient)
}

func (c *Client) authorize(next connect.UnaryFunc) connect.UnaryFunc {
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		if c.options.Token != "" {
			request.Header().Set("Authorization", "Bearer "+c.options.Token)
		}
		return next(ctx, request)
	}
}

func outcomeOf(err error) retry.Outcome {
	if err == nil {
		return retry.Answered
	}
	if errors.As(err, new(retry.DialError)) {
		return retry.NotRun
	}
	reply, ok := errors.AsType[*connect.Error](err)
	if !ok || !connect.IsWireError(err) {
		return retry.Unknown
	}
	code, _, _ := strings.Cut(reply.Message(), " ")
	code = strings.TrimSuffix(code, ":")
	if code == "CLOSED" || reply.Code() == connect.CodeDeadlineExceeded || reply.Code() == connect.CodeCanceled {
		return retry.Unknown
	}
	return retry.OfReply(code)
}

// Entry is a key to write. A TTL of 0 is for ever.
type Entry struct {
	Key   string
	Value []byte
	TTL   time.Duration
}

// Get returns a value for each key, which is nil if the key is missing.
func (c *Client) Get(ctx context.Context, keys ...string) ([][]byte, error) {
	values := make([][]byte, len(keys))
	return values, c.scatter(ctx, keys, true, func(ctx context.Context, node darterv1.StoreClient, part []int) error {
		reply, err := node.Get(ctx, &darterv1.GetRequest{Keys: pick(keys, part)})
		var found [][]byte
		for _, value := range reply.GetValues() {
			if value.Found && value.Value == nil {
				value.Value = []byte{}
			}
			found = append(found, value.Value)
		}
		return gather(values, part, found, err)
	})
}

// Exists reports for each key whether it exists.
func (c *Client) Exists(ctx context.Context, keys ...string) ([]bool, error) {
	exists := make([]bool, len(keys))
	return exists, c.scatter(ctx, keys, true, func(ctx context.Context, node darterv1.StoreClient, part []int) error {
		reply, err := node.Exists(ctx, &darterv1.ExistsRequest{Keys: pick(keys, part)})
		return gather(exists, part, reply.GetExists(), err)
	})
}

// Put writes entries.
func (c *Client) Put(ctx context.Context, entries ...Entry) error {
	return c.scatter(ctx, keysOf(entries), false, func(ctx context.Context, node darterv1.StoreClient, part []int) error {
		_, err := node.Put(ctx, &darterv1.PutRequest{Entries: pickEntries(entries, part)})
		return err
	})
}

// PutIfAbsent writes the entries whose keys do not exist, and reports for each whether it did.
func (c *Client) PutIfAbsent(ctx context.Context, entries ...Entry) ([]bool, error) {
	created := make([]bool, len(entries))
	return created, c.scatter(ctx, keysOf(entries), false, func(ctx context.Context, node darterv1.StoreClient, part []int) error {
		reply, err := node.PutIfAbsent(ctx, &darterv1.PutIfAbsentRequest{Entries: pickEntries(entries, part)})
		return gather(created, part, reply.GetCreated(), err)
	})
}

// Delete removes keys, and returns how many existed.
func (c *Client) Delete(ctx context.Context, keys ...string) (int64, error) {
	var deleted atomic.Int64
	err := c.scatter(ctx, keys, false, func(ctx context.Context, node darterv1.StoreClient, part []int) error {
		reply, err := node.Delete(ctx, &darterv1.DeleteRequest{Keys: pick(keys, part)})
		deleted.Add(reply.GetDeleted())
		return err
	})
	return deleted.Load(), err
}

func keysOf(entries []Entry) (keys []string) {
	for _, entry := range entries {
		keys = append(keys, entry.Key)
	}
	return keys
}

func pick(keys []string, part []int) (picked [][]byte) {
	for _, i := range part {
		picked = append(picked, []byte(keys[i]))
	}
	return picked
}

func pickEntries(entries []Entry, part []int) (picked []*darterv1.Entry) {
	for _, i := range part {
		entry := entries[i]
		// Rounding away from 0 keeps a tiny TTL from meaning for ever.
		ms := entry.TTL.Milliseconds() + int64(cmp.Compare(entry.TTL%time.Millisecond, 0))
		picked = append(picked, &darterv1.Entry{Key: []byte(entry.Key), Value: entry.Value, TtlMs: ms})
	}
	return picked
}

// gather puts one node's results in their places in the whole batch's.
func gather[T any](whole []T, part []int, results []T, err error) error {
	if err != nil {
		return err
	}
	if len(results) != len(part) {
		return fmt.Errorf("darter: %d results for %d keys", len(results), len(part))
	}
	for j, i := range part {
		whole[i] = results[j]
	}
	return nil
}
