package executor

import (
	"io"
	"sync/atomic"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard"
)

const (
	// watchOverhead is what a watched key takes beside its name.
	watchOverhead     = 256
	maxLateWatchBytes = 16 << 20
)

// Watch is the keys that one client watches, from its first WATCH to its EXEC. The zero value has none.
type Watch struct {
	// Forwarded is set, and nothing else, if another node watches the keys.
	Forwarded io.Closer

	dirty  atomic.Bool
	keys   map[command.Key]*bool // whether each existed when it was first watched
	shards shardset.Set
	bytes  int
}

// Bytes returns the memory that the watch takes.
func (w *Watch) Bytes() int { return w.bytes }

// Add watches a key of the call's database.
func (w *Watch) Add(c *Call, key []byte) {
	k := command.Key{DB: c.DB, Name: string(key)}
	if _, known := w.keys[k]; known {
		return
	}
	if w.keys == nil {
		w.keys = map[command.Key]*bool{}
	}
	existed, index := new(bool), c.v.Keyspace.ShardOf(key)
	w.keys[k] = existed
	w.shards.Add(index)
	w.bytes += len(key) + watchOverhead
	if c.Holds(index) {
		*existed = w.start(c, k)
	} else {
		c.v.executor.watchLate(w, k, index)
	}
}

func (w *Watch) start(c *Call, k command.Key) (exists bool) {
	owner, kind := c.kindOf(k)
	if owner.watchers[k] == nil {
		owner.watchers[k] = map[*Watch]struct{}{}
	}
	owner.watchers[k][w] = struct{}{}
	owner.noteInterest()
	return kind != shard.None
}

// watchLate is for while a script is busy. The key is watched from the script's end,
// which is before the client can read it. If too many wait for that, EXEC fails instead.
func (x *Executor) watchLate(w *Watch, k command.Key, index int) {
	existed, bytes := w.keys[k], int64(len(k.Name)+watchOverhead)
	if x.lateWatchBytes.Add(bytes) > maxLateWatchBytes {
		x.lateWatchBytes.Add(-bytes)
		w.dirty.Store(true)
		return
	}
	x.whenNextDriven(shardset.Of(index), func(c *Call) {
		*existed = w.start(c, k)
		x.lateWatchBytes.Add(-bytes)
	})
}

// markWatchersDirty also forgets them, so that the key's next change does not visit them again.
func (w *worker) markWatchersDirty(k command.Key) {
	if watches := w.watchers[k]; watches != nil {
		for watch := range watches {
			watch.dirty.Store(true)
		}
		delete(w.watchers, k)
		w.noteInterest()
	}
}

// DropWatch ends a watch that no EXEC will use. The shards forget it in their own time.
func (x *Executor) DropWatch(w *Watch) {
	if w.Forwarded != nil {
		w.Forwarded.Close()
	} else {
		x.whenNextDriven(w.shards, w.forget)
	}
}

// forget removes the watch from the shards that the call holds.
func (w *Watch) forget(c *Call) {
	for k := range w.keys {
		index := c.v.Keyspace.ShardOf([]byte(k.Name))
		if !c.Holds(index) {
			continue
		}
		owner := c.v.executor.workers[index]
		delete(owner.watchers[k], w)
		if len(owner.watchers[k]) == 0 {
			delete(owner.watchers, k)
			owner.noteInterest()
		}
	}
}

// checkAndEnd ends a watch whose shards the call holds, and reports whether its keys are as they were.
func (w *Watch) checkAndEnd(c *Call) bool {
	for k, existed := range w.keys {
		if _, kind := c.kindOf(k); (kind != shard.None) != *existed {
			w.dirty.Store(true)
		}
	}
	w.forget(c)
	return !w.dirty.Load()
}

// WatchedKeys counts the keys that clients watch, and that have not changed since, on the shards that the call holds.
func (c *Call) WatchedKeys() (keys int) {
	for i := range c.v.Held.All {
		keys += len(c.v.executor.workers[i].watchers)
	}
	return keys
}
