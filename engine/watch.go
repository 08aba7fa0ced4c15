package engine

import (
	"io"
	"sync/atomic"

	"github.com/darterdb/darter/shard"
)

const (
	// watchOverhead is what a watched key takes beside its name.
	watchOverhead     = 256
	maxLateWatchBytes = 16 << 20
)

// watch is the keys that one session watches, from its first WATCH to its EXEC.
type watch struct {
	spoiled atomic.Bool
	keys    map[dbKey]*bool // whether each existed when it was first watched
	shards  shardSet
	bytes   int
	// forwarded is set, and nothing else, if the Forwarder watches the keys.
	forwarded io.Closer
}

// watcherSet is the watches of one key.
type watcherSet map[*watch]struct{}

// spoilWatchers also forgets them, so that the key's next change does not visit them again.
func (w *worker) spoilWatchers(k dbKey) {
	if set := w.watchers[k]; set != nil {
		for watcher := range set {
			watcher.spoiled.Store(true)
		}
		delete(w.watchers, k)
	}
}

func watchKeys(c *Call) error {
	s := c.Session
	if s.watch == nil {
		s.watch = &watch{keys: map[dbKey]*bool{}}
	}
	for _, key := range c.Args[1:] {
		k := dbKey{c.DB, string(key)}
		if _, known := s.watch.keys[k]; known {
			continue
		}
		existed, index := new(bool), c.Engine.ShardOf(key)
		s.watch.keys[k] = existed
		s.watch.shards.add(index)
		s.watch.bytes += len(key) + watchOverhead
		if c.held.has(index) {
			*existed = c.startWatching(s.watch, k)
		} else {
			c.Engine.watchLate(s.watch, k, index)
		}
	}
	return c.Reply.OK()
}

func (c *Call) startWatching(watcher *watch, k dbKey) (exists bool) {
	w, exists := c.exists(k)
	if w.watchers[k] == nil {
		w.watchers[k] = watcherSet{}
	}
	w.watchers[k][watcher] = struct{}{}
	return exists
}

// watchLate is for while a script is busy. The key is watched from the script's end,
// which is before the session can read it. If too many wait for that, EXEC fails instead.
func (e *Engine) watchLate(w *watch, k dbKey, index int) {
	existed, bytes := w.keys[k], int64(len(k.key)+watchOverhead)
	if e.lateWatches.Add(bytes) > maxLateWatchBytes {
		e.lateWatches.Add(-bytes)
		w.spoiled.Store(true)
		return
	}
	var one shardSet
	one.add(index)
	e.tidy(one, func(c *Call) {
		*existed = c.startWatching(w, k)
		e.lateWatches.Add(-bytes)
	})
}

// exists also expires the key if it is due.
func (c *Call) exists(k dbKey) (*worker, bool) {
	w, kind := c.kindOf(k)
	return w, kind != shard.None
}

func (c *Call) kindOf(k dbKey) (*worker, shard.Kind) {
	var cell shard.Cell
	key := []byte(k.key)
	hash, w := c.locate(key)
	w.shard.Open(&cell, k.db, key, hash, shard.Quiet)
	return w, cell.Kind()
}

func unwatchKeys(c *Call) error {
	c.Session.unwatch()
	return c.Reply.OK()
}

// unwatch drops the session's watch. The shards forget it in their own time.
func (s *Session) unwatch() {
	if w := s.watch; w != nil {
		s.watch = nil
		s.engine.dropWatch(w)
	}
}

func (e *Engine) dropWatch(w *watch) {
	if w.forwarded != nil {
		w.forwarded.Close()
	} else {
		e.tidy(w.shards, w.forget)
	}
}

// forget removes the watch from the shards that the call holds.
func (w *watch) forget(c *Call) {
	for k := range w.keys {
		if index := c.Engine.ShardOf([]byte(k.key)); c.held.has(index) {
			watchers := c.Engine.workers[index].watchers
			if delete(watchers[k], w); len(watchers[k]) == 0 {
				delete(watchers, k)
			}
		}
	}
}

// settleWatch ends a watch whose shards the call holds, and reports whether its
// keys are as they were.
func (c *Call) settleWatch(w *watch) bool {
	for k, existed := range w.keys {
		if _, exists := c.exists(k); exists != *existed {
			w.spoiled.Store(true)
		}
	}
	w.forget(c)
	return !w.spoiled.Load()
}
