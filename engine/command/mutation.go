package command

import (
	"slices"

	"github.com/darterdb/darter/shard"
)

// event is a keyspace event that a handler has named.
type event struct {
	key   *openKey
	class EventClass
	name  string
	// subkeys are the fields that it is about, if the handler has named any.
	subkeys [][]byte
}

// Notify names an event of an open key, in place of the row's Event. Events are
// announced in the order of the calls, after the handler.
func (c *Call) Notify(cell *shard.Cell, class EventClass, name string) {
	if c.visit.Observed {
		k := c.opened(cell)
		k.notified = true
		c.events = append(c.events, event{k, class, name, c.subkeys})
		c.subkeys = nil
	}
}

// NoteSubkey names a field that the next event is about: the next call of Notify, or else the row's Event.
func (c *Call) NoteSubkey(field []byte) {
	if c.visit.Observed {
		c.subkeys = append(c.subkeys, slices.Clone(field))
	}
}

// KindOf returns the kind of a key's value, or None if the key is missing.
func KindOf(cell *shard.Cell) shard.Kind {
	if !cell.Exists() {
		return shard.None
	}
	return cell.Kind()
}

// NotifyOverwrite follows a write that has replaced a key's whole value, with what KindOf
// returned before it. The events that it adds do not take the place of the row's Event.
func (c *Call) NotifyOverwrite(cell *shard.Cell, old shard.Kind) {
	if c.visit.Observed {
		c.noteOverwrite(cell, old)
	}
}

func (c *Call) noteOverwrite(cell *shard.Cell, old shard.Kind) {
	if old == shard.None || !cell.Exists() {
		return
	}
	k := c.opened(cell)
	c.events = append(c.events, event{key: k, class: EventOverwritten, name: "overwritten"})
	if old != cell.Kind() {
		c.events = append(c.events, event{key: k, class: EventTypeChanged, name: "type_changed"})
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
	panic("command: the cell was not opened by this call")
}

// Commit is the one mutation path. After every handler it finishes each change,
// logs the command, and tells whoever watches, waits for or observes the keys.
func (c *Frame) Commit() {
	if c.keys.editing || c.logsItself {
		c.commitChanges()
	}
	c.keys.reset()
}

func (c *Frame) commitChanges() {
	opened, changes := c.keys.all[:c.keys.n], 0
	for _, k := range opened {
		for _, hook := range k.part.hooks {
			hook.Opened(c.Call(), k.part.Index, k.db, &k.Cell)
		}
		k.emptied = false
		if !k.Changed() {
			continue
		}
		k.emptied = k.Commit()
		changes++
		if !k.internal && k.part.Awaited {
			c.waiters.KeyChanged(k.part.Index, BorrowedKey(k.db, k.Key()))
		}
	}
	c.visit.Host.Stats.Changes += int64(changes)
	if changes > 0 && !c.logsItself && c.Call().Logging() {
		c.visit.record(c.DB, c.Args...)
	}
	c.logsItself = false
	if c.visit.Observed {
		c.announceChanges(opened)
	}
}

func (c *Frame) announceChanges(opened []*openKey) {
	for _, k := range opened {
		if k.Changed() && !k.internal {
			c.observeChange(k.db, k.Key())
		}
		if k.Created() {
			c.announce(EventNew, "new", k.db, k.Key())
		}
	}
	for _, e := range c.events {
		c.announceEvent(e)
	}
	clear(c.events)
	c.events = c.events[:0]
	for _, k := range opened {
		unnamed := k.Changed() && !k.notified
		if unnamed && (k.Exists() || k.emptied) && c.Command.Event != "" {
			c.announceEvent(event{k, c.defaultEventClass(k.Kind()), c.Command.Event, c.subkeys})
		}
		if k.emptied || unnamed && !k.Exists() {
			c.announce(EventGeneric, "del", k.db, k.Key())
		}
	}
	c.subkeys = nil
}

func (c *Frame) defaultEventClass(kind shard.Kind) EventClass {
	if c.Command.ACL&CatKeyspace != 0 {
		return EventGeneric
	}
	return TypeOf(kind).Events
}

// expired is the mutation path of a key that a shard removes because it is due.
func (p *Part) expired(db int, key []byte) {
	p.visitor.visit.Host.Stats.Expired++
	p.visitor.dropped(p, db, key, EventExpired, "expired")
}

// expiredElements is that of the elements of a key. The last of them take the key along.
func (p *Part) expiredElements(e *shard.ExpiredElements) {
	c, valueType := p.visitor, TypeOf(e.Kind)
	c.visit.Host.Stats.ExpiredElements += int64(e.Count)
	if e.Active {
		c.visit.Host.Stats.ActivelyExpiredElements += int64(e.Count)
	}
	if len(e.Names) == 0 {
		c.dropped(p, e.DB, e.Key, valueType.Events, valueType.Elements.ExpiredEvent)
	} else {
		if c.visit.Keyspace.Mode.Records {
			c.visit.record(e.DB, valueType.Elements.Removal(e.Key, e.Names)...)
		}
		c.changedByServer(p, e.DB, e.Key, valueType.Events, valueType.Elements.ExpiredEvent)
		c.announceSubkeys(valueType.Events, valueType.Elements.ExpiredEvent, e.DB, e.Key, e.Names)
	}
	if e.Emptied {
		c.announce(EventGeneric, "del", e.DB, e.Key)
	}
}

// evicted is that of a key that it removes to make room.
func (p *Part) evicted(db int, key []byte) { p.visitor.dropped(p, db, key, EventEvicted, "evicted") }

// dropped accounts for a key that the server removes of its own accord. That is
// logged even if the running command's own effects are not.
func (c *Frame) dropped(from *Part, db int, key []byte, class EventClass, name string) {
	if c.visit.Keyspace.Mode.Records {
		c.visit.record(db, []byte("DEL"), key)
	}
	c.changedByServer(from, db, key, class, name)
}

// changedByServer tells whoever watches, waits for or observes a key of a change that no command has made.
func (c *Frame) changedByServer(from *Part, db int, key []byte, class EventClass, name string) {
	if from.Awaited {
		c.waiters.KeyChanged(from.Index, BorrowedKey(db, key))
	}
	if c.visit.Observed {
		// Observers see a change by nobody, not by the client that came across the key.
		client := c.client
		c.client = nil
		c.observeChange(db, key)
		c.announce(class, name, db, key)
		c.client = client
	}
}
