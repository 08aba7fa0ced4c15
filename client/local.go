package client

import (
	"container/list"
	"context"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// localMaxAge bounds the harm of an invalidation that never arrives.
const localMaxAge = time.Minute

// local is an LRU of envelopes. An entry counts only while the tracker that
// watched it from before it was read is alive, and its node still owns the key.
type local struct {
	client               *Client
	prefix               string
	maxEntries, maxBytes int

	mu       sync.Mutex
	entries  map[string]*list.Element
	order    list.List // of *entry, the latest used first
	bytes    int
	trackers map[*redis.Client]*tracker
}

// entry is only a claim until it has an envelope. An invalidation removes a claim too,
// so a reply that it has overtaken finds nothing to fill.
type entry struct {
	key, envelope string
	until         time.Time
	tracker       *tracker
}

func newLocal(client *Client, prefix string, entries, bytes int) *local {
	return &local{
		client: client, prefix: prefix, maxEntries: entries, maxBytes: bytes,
		entries: map[string]*list.Element{}, trackers: map[*redis.Client]*tracker{},
	}
}

func (l *local) get(ctx context.Context, key string) (string, bool) {
	var e entry
	l.mu.Lock()
	if element := l.entries[key]; element != nil {
		l.order.MoveToFront(element)
		e = *element.Value.(*entry)
	}
	l.mu.Unlock()
	if !time.Now().Before(e.until) || !e.tracker.alive.Load() {
		return "", false
	}
	node, _ := l.client.nodes.primary(ctx, key, false)
	return e.envelope, node == e.tracker.node
}

// claim returns nil if the key's node is not being tracked yet.
func (l *local) claim(ctx context.Context, key string) *entry {
	ctx, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	node, err := l.client.nodes.primary(ctx, key, false)
	if err != nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.trackers[node]
	if t == nil {
		t = &tracker{node: node}
		l.trackers[node] = t
		go l.track(t)
	}
	if !t.alive.Load() {
		return nil
	}
	l.remove(key)
	e := &entry{key: key, tracker: t}
	l.entries[key] = l.order.PushFront(e)
	l.bytes += len(key)
	return e
}

func (l *local) fill(claim *entry, envelope string, until time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if element := l.entries[claim.key]; element == nil || element.Value != claim {
		return
	}
	claim.envelope, claim.until = envelope, until
	l.bytes += len(envelope)
	if len(envelope) > l.maxBytes {
		l.remove(claim.key)
	}
	for len(l.entries) > 0 && (len(l.entries) > l.maxEntries || l.bytes > l.maxBytes) {
		l.remove(l.order.Back().Value.(*entry).key)
	}
}

func (l *local) drop(keys ...string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, key := range keys {
		l.remove(key)
	}
}

func (l *local) remove(key string) {
	if element := l.entries[key]; element != nil {
		l.bytes -= len(key) + len(l.order.Remove(element).(*entry).envelope)
		delete(l.entries, key)
	}
}
