package command

import (
	"fmt"

	"github.com/darterdb/darter/shard"
)

// MissingDatabaseError says that a file or a primary uses a database past the databases setting.
type MissingDatabaseError struct{ DB, Databases int64 }

func (e *MissingDatabaseError) Error() string {
	return fmt.Sprintf("there is no database %d, since the setting databases is %d; start darter with a higher one", e.DB, e.Databases)
}

// CheckDatabase returns a *MissingDatabaseError unless there is a database with a number.
func (k *Keyspace) CheckDatabase(db int64) error {
	if count := k.databases.Get(); db < 0 || db >= count {
		return &MissingDatabaseError{DB: db, Databases: count}
	}
	return nil
}

// CheckDatabase returns ErrBadDB unless there is a database with a number. In a replay the error names the setting.
func (c *Call) CheckDatabase(db int64) error {
	err := c.visit.Keyspace.CheckDatabase(db)
	if err != nil && !c.Replaying() {
		return ErrBadDB
	}
	return err
}

// What follows is the mutation path of whole databases. The visit must hold every shard.

// AllDatabases stands for every database in Flush.
const AllDatabases = -1

// Flush empties a database, or all of them.
func (c *Frame) Flush(db int) {
	keyspace := c.visit.Keyspace
	keyspace.flushes.Add(1)
	for _, part := range keyspace.Parts {
		c.databaseChanged(part, db, db)
		var keys int
		if db == AllDatabases {
			keys, _ = part.Shard.TotalLen()
			part.Shard.FlushAll()
		} else {
			keys, _ = part.Shard.Len(db)
			part.Shard.Flush(db)
		}
		c.Call().AdjustChanges(keys)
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

// databaseChanged tells of a change to each key of db that exists in it or in other. Both may be AllDatabases.
func (c *Frame) databaseChanged(part *Part, db, other int) {
	c.waiters.KeysChanged(part.Index, func(k Key) bool {
		existsIn := func(db int) bool {
			kind, deadline := part.Shard.Peek(db, []byte(k.Name))
			return kind != shard.None && (deadline == 0 || deadline >= c.Now)
		}
		if db == AllDatabases {
			return existsIn(k.DB)
		}
		return k.DB == db && (existsIn(db) || existsIn(other))
	})
	for _, hook := range part.hooks {
		hook.Replaced(c.Call(), part.Index, db)
	}
}
