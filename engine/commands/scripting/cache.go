package scripting

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/script"
)

// maxCacheBytes is the estimated size past which the oldest scripts are dropped,
// so that a client that makes up a new script for each call exhausts nothing.
const maxCacheBytes = 512 << 20

type digest = [40]byte

// cached is a script in the cache.
type cached struct {
	*script.Script
	name   digest
	source string
	// keysOnly means that it needs no shards but those of its declared keys.
	keysOnly bool
	bytes    int
}

// cache holds compiled scripts by digest, for any goroutine.
type cache struct {
	// recent lets every loop find a script in use without writing to shared memory.
	// It changes only under mu.
	recent [1024]atomic.Pointer[cached]
	// evicted counts the scripts that were dropped to make room.
	evicted atomic.Int64

	mu     sync.Mutex
	all    map[digest]*cached
	oldest []*cached
	bytes  int
}

func (c *cache) recentSlot(name *digest) *atomic.Pointer[cached] {
	hash := 0
	for _, digit := range name[:4] {
		hash = hash*31 + int(digit)
	}
	return &c.recent[hash%len(c.recent)]
}

func (c *cache) find(name digest) *cached {
	slot := c.recentSlot(&name)
	if found := slot.Load(); found != nil && found.name == name {
		return found
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	found := c.all[name]
	if found != nil {
		slot.Store(found)
	}
	return found
}

// findText finds a script by a client's spelling of its digest.
func (c *cache) findText(text []byte) *cached {
	if len(text) != len(digest{}) {
		return nil
	}
	name := digest(text)
	for i, digit := range name {
		if 'A' <= digit && digit <= 'F' {
			name[i] += 'a' - 'A'
		}
	}
	return c.find(name)
}

func (c *cache) add(entry *cached) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.all == nil {
		c.all = map[digest]*cached{}
	} else if c.all[entry.name] != nil {
		return
	}
	for len(c.oldest) > 0 && c.bytes+entry.bytes > maxCacheBytes {
		dropped := c.oldest[0]
		c.oldest[0], c.oldest = nil, c.oldest[1:]
		c.bytes -= dropped.bytes
		c.evicted.Add(1)
		delete(c.all, dropped.name)
		c.recentSlot(&dropped.name).Store(nil)
	}
	c.all[entry.name] = entry
	c.oldest = append(c.oldest, entry)
	c.bytes += entry.bytes
}

func (c *cache) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.all, c.oldest, c.bytes = nil, nil, 0
	for i := range c.recent {
		c.recent[i].Store(nil)
	}
}

func (c *cache) size() (count, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.all), c.bytes
}

// load returns the script with this source, and compiles it if it is new.
func (s *Scripting) load(source []byte) (*cached, error) {
	name := script.Digest(source)
	if found := s.scripts.find(name); found != nil {
		return found, nil
	}
	compiled, err := script.Compile(source)
	if err != nil {
		return nil, err
	}
	entry := &cached{compiled, name, string(source), s.usesOnlyKeys(compiled.Facts), compiledBytes(len(source))}
	s.scripts.add(entry)
	return entry, nil
}
