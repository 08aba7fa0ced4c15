package importer

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/command"
)

// maxNames bounds each set of keys that a follower's comparison keeps.
const maxNames = 1 << 20

// changed is the keys that the stream has written in some time.
type changed struct {
	keys map[command.Key]bool
	// overflowed says that there were more, and all that any key may have changed.
	overflowed, all bool
}

// changes collects them from the first take on. Any goroutine may use it.
type changes struct {
	wanted atomic.Bool
	mu     sync.Mutex
	since  changed
}

func (c *changes) note(db int, key []byte) {
	if !c.wanted.Load() {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.since.keys[command.BorrowedKey(db, key)]:
	case len(c.since.keys) == maxNames:
		c.since.overflowed = true
	default:
		c.since.keys[command.Key{DB: db, Name: string(key)}] = true
	}
}

func (c *changes) noteAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.since.all = true
}

// take returns what has changed since the last call.
func (c *changes) take() changed {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.since
	c.since = changed{keys: map[command.Key]bool{}}
	c.wanted.Store(true)
	return taken
}
