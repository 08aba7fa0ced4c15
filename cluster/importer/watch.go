package importer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/pace"
)

const (
	watchEvery = 500 * time.Millisecond
	// askTimeout is for a question on a connection of its own.
	askTimeout = 5 * time.Second
)

var errMoved = errors.New("a primary or its slots have changed")

// end is the source or the target, and where its primaries were last seen.
type end struct {
	*remote.Service

	mu       sync.Mutex
	topology *remote.Topology
	changed  chan struct{} // is closed when topology is replaced
}

func newEnd(s *remote.Service) *end { return &end{Service: s, changed: make(chan struct{})} }

func (e *end) now() *remote.Topology {
	t, _ := e.nowUntil()
	return t
}

func (e *end) nowUntil() (*remote.Topology, <-chan struct{}) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.topology, e.changed
}

// refresh locates the primaries, and takes the result unless check, which may be nil, objects.
func (e *end) refresh(ctx context.Context, check func(*remote.Topology) error) error {
	t, err := e.Locate(ctx)
	if err == nil && check != nil {
		err = check(t)
	}
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.topology == nil || !e.topology.Equal(t) {
		close(e.changed)
		e.topology, e.changed = t, make(chan struct{})
	}
	return nil
}

// watch refreshes until check objects. Whether an end is out of reach is for its links to say.
func (e *end) watch(ctx context.Context, check func(*remote.Topology) error) error {
	for {
		if err := pace.Sleep(ctx, watchEvery); err != nil {
			return err
		}
		if err := e.refresh(ctx, check); errors.As(err, new(fatalError)) {
			return err
		}
	}
}

// while returns a context that ends when the topology fails a test. A primary that hangs says nothing itself.
func (e *end) while(ctx context.Context, holds func(*remote.Topology) bool) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for ctx.Err() == nil {
			t, changed := e.nowUntil()
			if !holds(t) {
				cancel(errMoved)
			}
			select {
			case <-changed:
			case <-ctx.Done():
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}

// ask runs a short exchange with one server, on a connection of its own.
func (e *end) ask(ctx context.Context, addr string, exchange func(c *remote.Conn) error) error {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	c, err := e.Dial(ctx, addr)
	if err != nil {
		return err
	}
	return exchange(c)
}

// askEach is ask for each primary in turn.
func (e *end) askEach(ctx context.Context, exchange func(c *remote.Conn, shard *remote.Shard) error) error {
	shards := e.now().Shards
	for i := range shards {
		if err := e.ask(ctx, shards[i].Primary, func(c *remote.Conn) error { return exchange(c, &shards[i]) }); err != nil {
			return err
		}
	}
	return nil
}

// countKeys returns the number of keys in each database, over all primaries.
func (e *end) countKeys(ctx context.Context, withDeadlines bool) (map[int]int64, error) {
	counts := map[int]int64{}
	return counts, e.askEach(ctx, func(c *remote.Conn, _ *remote.Shard) error {
		info, err := c.Info("keyspace")
		for db, keys := range info.Keys() {
			if !withDeadlines {
				keys -= info.Parts(fmt.Sprint("db", db)).Int("expires")
			}
			counts[db] += keys
		}
		return err
	})
}
