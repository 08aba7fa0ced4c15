package scripting

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/script"
)

// Scripts are dropped past these bounds, so that a client that makes up a new script for each call exhausts nothing.
const (
	maxCacheBytes = 512 << 20
	// That is also the bound on the scripts' weights, which keeps the usual cache far smaller.
	scriptWeight, sourceByteWeight = 2 << 10, 33
	// The cache takes at most one part in cacheShare of maxmemory. The scripts that came only
	// by EVAL take one in evalShare, though there may always be minEvalScripts of them.
	cacheShare, evalShare = 8, 32
	minEvalScripts        = 500
	// entryOverhead is what a script takes beside its source and its code.
	entryOverhead = 256
)

type digest = [40]byte

// cached is a script in the cache.
type cached struct {
	*script.Script
	name   digest
	source string
	// keysOnly means that it needs no shards but those of its declared keys.
	keysOnly bool
	bytes    int64
	// used says that it has been asked for since it was last passed over for dropping.
	used atomic.Bool
	// loaded says that it came by SCRIPT LOAD, so that its client may have no source to send.
	loaded atomic.Bool
}

func (entry *cached) weight() int64 { return scriptWeight + sourceByteWeight*int64(len(entry.source)) }

// queue has scripts in the order in which they are considered for dropping.
type queue struct {
	scripts       []*cached
	bytes, weight int64
}

func (q *queue) push(entry *cached) {
	q.scripts = append(q.scripts, entry)
	q.bytes += entry.bytes
	q.weight += entry.weight()
}

func (q *queue) pop() *cached {
	entry := q.scripts[0]
	q.scripts[0], q.scripts = nil, q.scripts[1:]
	q.bytes -= entry.bytes
	q.weight -= entry.weight()
	return entry
}

// cache holds compiled scripts by digest, for any goroutine.
type cache struct {
	// recent lets every loop find a script in use without writing to shared memory.
	// It changes only under mu.
	recent [1024]atomic.Pointer[cached]
	// evicted counts the scripts that were dropped to make room.
	evicted atomic.Int64

	overhead *engine.Overhead

	mu  sync.Mutex
	all map[digest]*cached
	// A script that was evaluated and then loaded changes queues as it comes up.
	evaluated, loaded queue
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
		if !found.used.Load() {
			found.used.Store(true)
		}
		return found
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	found := c.all[name]
	if found != nil {
		found.used.Store(true)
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
	} else if other := c.all[entry.name]; other != nil {
		other.loaded.CompareAndSwap(false, entry.loaded.Load())
		return
	}
	c.makeRoom(entry.bytes, entry.weight(), entry.loaded.Load())
	c.all[entry.name] = entry
	if entry.loaded.Load() {
		c.loaded.push(entry)
	} else {
		c.evaluated.push(entry)
	}
}

// trim follows a lower maxmemory. It keeps a lone script, however large.
func (c *cache) trim() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.makeRoom(0, 0, true)
}

// makeRoom drops scripts that have not been used lately. Those of SCRIPT LOAD go last, if at all. It needs c.mu.
func (c *cache) makeRoom(bytes, weight int64, dropsLoaded bool) {
	most := c.overhead.Share(cacheShare, maxCacheBytes) - bytes
	mostEvaluated := c.overhead.Share(evalShare, maxCacheBytes) - bytes
	// Scripts in constant use must not keep the queues going round.
	for spared := len(c.all); bytes > 0 || len(c.all) > 1; spared-- {
		full := c.evaluated.bytes+c.loaded.bytes > most || c.evaluated.weight+c.loaded.weight+weight > maxCacheBytes
		var from *queue
		switch evaluated := len(c.evaluated.scripts); {
		case full && evaluated > 0, evaluated >= minEvalScripts && c.evaluated.bytes > mostEvaluated:
			from = &c.evaluated
		case full && dropsLoaded && len(c.loaded.scripts) > 0:
			from = &c.loaded
		default:
			return
		}
		switch entry := from.pop(); {
		case from == &c.evaluated && entry.loaded.Load():
			c.loaded.push(entry)
		case entry.used.Swap(false) && spared > 0:
			from.push(entry)
		default:
			c.evicted.Add(1)
			delete(c.all, entry.name)
			c.recentSlot(&entry.name).Store(nil)
		}
	}
}

func (c *cache) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.all, c.evaluated, c.loaded = nil, queue{}, queue{}
	for i := range c.recent {
		c.recent[i].Store(nil)
	}
}

func (c *cache) size() (count int, bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.all), c.evaluated.bytes + c.loaded.bytes
}

// load returns the script with this source, and compiles it if it is new. Explicit is for SCRIPT LOAD.
func (s *Scripting) load(source []byte, explicit bool) (*cached, error) {
	name := script.Digest(source)
	if found := s.scripts.find(name); found != nil {
		if explicit {
			found.loaded.Store(true)
		}
		return found, nil
	}
	compiled, err := script.Compile(source)
	if err != nil {
		return nil, err
	}
	entry := &cached{
		Script: compiled, name: name, source: string(source), keysOnly: s.usesOnlyKeys(compiled.Facts),
		bytes: entryOverhead + int64(len(source)) + compiled.Bytes(),
	}
	entry.loaded.Store(explicit)
	s.scripts.add(entry)
	return entry, nil
}
