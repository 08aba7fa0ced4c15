package command

import (
	"bytes"
	"unsafe"

	"github.com/darterdb/darter/shard"
)

// openKey is a key that the running command has opened.
type openKey struct {
	shard.Cell
	part     *Part
	db       int
	hash     uint64
	notified bool
	internal bool // see Internal
	emptied  bool
}

// openKeys gives a writing command one cell for each key, however often it opens it.
type openKeys struct {
	all     []*openKey // those past n are spare
	n       int
	editing bool
	index   map[Key]*openKey // replaces a linear search beyond linearKeys
}

const linearKeys = 16

func (o *openKeys) find(db int, key []byte, hash uint64) *openKey {
	if o.n > linearKeys {
		if o.index == nil {
			o.index = make(map[Key]*openKey)
		}
		for _, k := range o.all[len(o.index):o.n] {
			o.index[BorrowedKey(k.db, k.Key())] = k
		}
		return o.index[BorrowedKey(db, key)]
	}
	for _, k := range o.all[:o.n] {
		if k.hash == hash && k.db == db && bytes.Equal(k.Key(), key) {
			return k
		}
	}
	return nil
}

func (o *openKeys) reset() {
	if o.n > linearKeys {
		o.all = append([]*openKey(nil), o.all[:linearKeys]...)
		o.index = nil
	}
	o.n, o.editing = 0, false
}

// locate returns a key's hash and its part of the keyspace, which the call must hold.
func (c *Call) locate(key []byte) (uint64, *Part) {
	v := c.visit
	if h := c.hint; h != nil && unsafe.SliceData(key) == h.start && len(key) == int(h.length) {
		return h.Hash, v.Keyspace.Parts[h.Shard]
	}
	hash, index := v.Keyspace.Locate(key)
	if !v.Held.Has(index) {
		panic("command: a handler opened a key that its row does not declare")
	}
	return hash, v.Keyspace.Parts[index]
}

func (c *Call) open(db int, key []byte, access shard.Access) *openKey {
	hash, part := c.locate(key)
	o := &c.keys
	o.editing = o.editing || access&shard.Write != 0
	if o.n > 0 && (o.editing || c.Command.Flags&Write != 0) {
		if k := o.find(db, key, hash); k != nil {
			if access&shard.Write != 0 {
				k.Upgrade()
			}
			return k
		}
	}
	if o.n == len(o.all) {
		o.all = append(o.all, new(openKey))
	}
	k := o.all[o.n]
	if client := c.client; client != nil && client.NoTouch && c.Command.Flags&Touches == 0 {
		access |= shard.Quiet
	}
	part.Shard.Open(&k.Cell, db, key, hash, access|c.sourceAccess())
	k.part, k.db, k.hash = part, db, hash
	k.notified, k.internal = false, false
	o.n++
	return k
}

// sourceAccess keeps a key from being merely hidden from a command that may be logged as it was sent.
func (c *Call) sourceAccess() shard.Access {
	if c.Command.Flags&Write != 0 && c.client != nil {
		return shard.Source
	}
	return shard.Read
}

func (c *Call) countRead(cell *shard.Cell) *shard.Cell {
	if cell.Exists() {
		c.visit.Host.Stats.Hits++
	} else {
		c.visit.Host.Stats.Misses++
		c.frame().announce(EventKeyMiss, "keymiss", c.DB, cell.Key())
	}
	return cell
}

func expect(cell *shard.Cell, kind shard.Kind) (*shard.Cell, error) {
	if !cell.Expect(kind) {
		return nil, ErrWrongType
	}
	return cell, nil
}

// Read opens a key, which must be missing or of the kind, for reading.
func (c *Call) Read(key []byte, kind shard.Kind) (*shard.Cell, error) {
	return expect(c.countRead(&c.open(c.DB, key, shard.Read).Cell), kind)
}

// Lookup is Read for a command that only asks for elements by name. See [shard.Lookup].
func (c *Call) Lookup(key []byte, kind shard.Kind) (*shard.Cell, error) {
	return expect(c.countRead(&c.open(c.DB, key, shard.Lookup).Cell), kind)
}

// ReadAny opens a key of any kind for reading.
func (c *Call) ReadAny(key []byte) *shard.Cell {
	return c.countRead(&c.open(c.DB, key, shard.Read).Cell)
}

// Inspect is ReadAny that does not count as a use of the key.
func (c *Call) Inspect(key []byte) *shard.Cell {
	return c.countRead(&c.open(c.DB, key, shard.Quiet).Cell)
}

// ReadInto is ReadAny into the caller's cell, for a command that reads very many
// keys in turn. The cell is valid only until the command changes a key.
func (c *Call) ReadInto(cell *shard.Cell, key []byte) {
	hash, part := c.locate(key)
	part.Shard.Open(cell, c.DB, key, hash, c.sourceAccess())
	c.countRead(cell)
}

// Edit opens a key, which must be missing or of the kind, for writing. Nothing
// follows from it unless the cell is then changed.
func (c *Call) Edit(key []byte, kind shard.Kind) (*shard.Cell, error) {
	return expect(&c.open(c.DB, key, shard.Write).Cell, kind)
}

// EditAny opens a key of any kind for writing.
func (c *Call) EditAny(key []byte) *shard.Cell { return &c.open(c.DB, key, shard.Write).Cell }

// EditIn is EditAny in another database.
func (c *Call) EditIn(db int, key []byte) *shard.Cell { return &c.open(db, key, shard.Write).Cell }

// CountRead counts a key that was opened for writing as a hit or a miss: for a
// write that also returns the value, like GETSET.
func (c *Call) CountRead(cell *shard.Cell) { c.countRead(cell) }

// Expired reports whether a deadline that a command is about to set has already
// passed, so that the command should delete the key instead. During a replay it
// never has, since the effects that follow may count on the key.
func (c *Call) Expired(deadline int64) bool {
	return deadline <= c.Now && c.visit.Host.Shard.Expiry != shard.Keep
}
