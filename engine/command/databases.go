package command

import "github.com/darterdb/darter/shard"

// These are the mutation path of whole databases. The visit must hold every shard.

// AllDatabases stands for every database in Flush.
const AllDatabases = -1

// Flush empties a database, or all of them.
func (c *Frame) Flush(db int) {
	keyspace := c.visit.Keyspace
	keyspace.flushes.Add(1)
	for _, part := range keyspace.Parts {
		for i := range shard.Databases {
			if db == i || db == AllDatabases {
				keys, _ := part.Shard.Len(i)
				c.Call().AdjustChanges(keys)
				c.databaseChanged(part, i, i)
				part.Shard.Flush(i)
			}
		}
	}
	c.logsItself = true
	if db == AllDatabases {
		c.Call().logEffect(c.DB, []byte("FLUSHALL"))
	} else {
		c.Call().logEffect(db, []byte("FLUSHDB"))
	}
	c.observeFlush(db)
}

// Swap exchanges two databases.
func (c *Frame) Swap(a, b int) {
	for _, part := range c.visit.Keyspace.Parts {
		if a != b {
			c.databaseChanged(part, a, b)
			c.databaseChanged(part, b, a)
			part.Shard.Swap(a, b)
		}
	}
	c.Call().LogChange()
	c.observeFlush(a)
}

// databaseChanged tells of a change to each key of db that exists in it or in other.
func (c *Frame) databaseChanged(part *Part, db, other int) {
	c.waiters.KeysChanged(part.Index, func(k Key) bool {
		if k.DB != db {
			return false
		}
		for _, in := range [...]int{db, other} {
			if kind, deadline := part.Shard.Peek(in, []byte(k.Name)); kind != shard.None && (deadline == 0 || deadline >= c.Now) {
				return true
			}
		}
		return false
	})
	for _, hook := range part.hooks {
		hook.Replaced(c.Call(), part.Index, db)
	}
}
