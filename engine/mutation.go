package engine

import (
	"slices"

	"github.com/darterdb/darter/shard"
)

// event is a keyspace event that a handler has named.
type event struct {
	key   *openKey
	class EventClass
	name  string
}

// Notify names an event of an open key, in place of the row's Event. Events are
// announced in the order of the calls, after the handler.
func (c *Call) Notify(cell *shard.Cell, class EventClass, name string) {
	if c.watched {
		k := c.opened(cell)
		k.notified = true
		c.events = append(c.events, event{k, class, name})
	}
}

// Internal says that the change to an open key is to bookkeeping, such as a stream's
// consumer groups, and is hidden from WATCH, waiters and clients that cache the key.
func (c *Call) Internal(cell *shard.Cell) { c.opened(cell).internal = true }

func (c *Call) opened(cell *shard.Cell) *openKey {
	for _, k := range slices.Backward(c.keys.all[:c.keys.n]) {
		if &k.Cell == cell {
			return k
		}
	}
	panic("engine: the cell was not opened by this call")
}

// commit is the one mutation path. After every handler it finishes each change,
// logs the command, and tells whoever watches, waits for or observes the keys.
func (c *Call) commit() {
	if c.keys.editing || c.effects.explicit {
		c.commitChanges()
	}
	c.keys.reset()
}

func (c *Call) commitChanges() {
	opened, changes := c.keys.all[:c.keys.n], 0
	for _, k := range opened {
		if k.worker.leases.bytes > 0 {
			c.voidLease(k)
		}
		if k.emptied = false; k.Changed() {
			k.emptied = k.Commit()
			changes++
			if !k.internal {
				c.keyChanged(k.worker, k.db, k.Key())
			}
		}
	}
	c.host.stats.Changes += int64(changes)
	if changes > 0 && !c.effects.explicit && c.Logging() {
		c.logEffect(c.DB, c.Args...)
	}
	c.effects.explicit = false
	if c.watched {
		c.announceChanges(opened)
	}
}

// keyChanged fails the transactions that watch a key, and readies its waiters.
func (c *Call) keyChanged(w *worker, db int, key []byte) {
	if len(w.watchers) > 0 {
		w.spoilWatchers(borrowedKey(db, key))
	}
	if len(w.waiters) > 0 {
		c.signal(w.waiters[borrowedKey(db, key)])
	}
}

func (c *Call) announceChanges(opened []*openKey) {
	for _, k := range opened {
		if k.Changed() && !k.internal {
			c.observeChange(k.db, k.Key())
		}
		if k.Created() {
			c.announce(EventNew, "new", k.db, k.Key())
		}
	}
	for _, e := range c.events {
		c.announce(e.class, e.name, e.key.db, e.key.Key())
	}
	c.events = c.events[:0]
	for _, k := range opened {
		unnamed := k.Changed() && !k.notified
		if unnamed && (k.Exists() || k.emptied) && c.Command.Event != "" {
			c.announce(c.defaultEventClass(k.Kind()), c.Command.Event, k.db, k.Key())
		}
		if k.emptied || unnamed && !k.Exists() {
			c.announce(EventGeneric, "del", k.db, k.Key())
		}
	}
}

func (c *Call) defaultEventClass(kind shard.Kind) EventClass {
	if c.Command.ACL&CatKeyspace != 0 {
		return EventGeneric
	}
	return EventGeneric << kind
}

// expired is the mutation path of a key that a shard removes because it is due.
func (w *worker) expired(db int, key []byte) {
	c := w.visitor
	c.host.stats.Expired++
	c.dropped(w, db, key, EventExpired, "expired")
}

// dropped accounts for a key that the server removes of its own accord.
func (c *Call) dropped(w *worker, db int, key []byte, class EventClass, name string) {
	if c.Engine.recordsEffects() {
		c.appendEffect(db, []byte("DEL"), key)
	}
	c.keyChanged(w, db, key)
	if c.watched {
		// Observers see a change by nobody, not by the client that came across the key.
		session := c.Session
		c.Session = nil
		c.observeChange(db, key)
		c.announce(class, name, db, key)
		c.Session = session
	}
}

// AllDatabases stands for every database in Flush.
const AllDatabases = -1

// Flush empties a database, or all of them. The call must hold all shards.
func (c *Call) Flush(db int) {
	c.Engine.flushes.Add(1)
	for _, w := range c.Engine.workers {
		for i := range shard.Databases {
			if db == i || db == AllDatabases {
				keys, _ := w.shard.Len(i)
				c.host.stats.Changes += int64(keys)
				c.databaseChanged(w, i, i)
				w.shard.Flush(i)
			}
		}
	}
	if db == AllDatabases {
		c.Log([]byte("FLUSHALL"))
	} else {
		c.effects.explicit = true
		c.logEffect(db, []byte("FLUSHDB"))
	}
	c.observeFlush(db)
}

// Swap exchanges two databases. The call must hold all shards.
func (c *Call) Swap(a, b int) {
	for _, w := range c.Engine.workers {
		if a != b {
			c.databaseChanged(w, a, b)
			c.databaseChanged(w, b, a)
			w.shard.Swap(a, b)
		}
	}
	c.host.stats.Changes++
	c.Log(c.Args...)
	c.observeFlush(a)
}

// databaseChanged is keyChanged for the keys of db that exist in it or in other.
func (c *Call) databaseChanged(w *worker, db, other int) {
	exists := func(key string) bool {
		for _, in := range [...]int{db, other} {
			if kind, deadline := w.shard.Peek(in, []byte(key)); kind != shard.None && (deadline == 0 || deadline >= c.Now) {
				return true
			}
		}
		return false
	}
	for k := range w.watchers {
		if k.db == db && exists(k.key) {
			w.spoilWatchers(k)
		}
	}
	for k, queue := range w.waiters {
		if k.db == db && exists(k.key) {
			c.signal(queue)
		}
	}
	c.voidLeases(w, db)
}

// Flushes counts the times that a database was emptied. Any goroutine may call it.
func (e *Engine) Flushes() uint64 { return e.flushes.Load() }
