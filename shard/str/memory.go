package str

import (
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/shard/arena"
)

const (
	hugePageBytes = 2 << 20

	// While strings come and go, the pool keeps idle pages for the longest run, and a share of those in use.
	idleBytes   = arena.MaxRunBytes
	idleDivisor = 64
	// It keeps none once nothing has been allocated or freed for this long.
	restTime = 100 * time.Millisecond
)

// block is the memory of one string: a run of the pool's arena, or a mapping of its own.
type block struct {
	mem []byte
	run arena.Ref
	// holders counts the string, and any snapshot that still reads it.
	holders atomic.Int32
}

func (b *block) isMapping() bool { return b.run == 0 }

// memory is where blocks come from, and where freed ones wait to be given back.
type memory struct {
	mu       sync.Mutex
	runs     *arena.Arena
	mappings [][]byte // those that have been freed
	changes  int      // counts allocations and frees
	cleaning bool     // the goroutine of clean is running
	wake     chan struct{}

	// unmapping is held while freed mappings are given back.
	unmapping sync.Mutex
}

var pool = memory{runs: arena.New(nil), wake: make(chan struct{}, 1)}

func allocate(size int) (*block, error) {
	b := new(block)
	b.holders.Store(1)
	return b, pool.retrying(func() error { return b.take(size) })
}

// take points the block at new memory, unless it fails.
func (b *block) take(size int) (err error) {
	if size > arena.MaxRunBytes {
		if err := arena.CheckRoom(size); err != nil {
			return &arena.Exhausted{Bytes: size, Cause: err}
		}
		mem, err := newMapping(roundUp(size, os.Getpagesize()))
		if err != nil {
			return &arena.Exhausted{Bytes: size, Cause: err}
		}
		b.mem, b.run = mem, 0
		return nil
	}
	pool.mu.Lock()
	defer pool.mu.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			err = cause.(*arena.Exhausted)
		}
	}()
	b.run = pool.runs.Alloc(size)
	b.mem = unsafe.Slice((*byte)(pool.runs.Pointer(b.run)), arena.Fit(size))
	pool.noteChange()
	return nil
}

// resize makes the block longer, and keeps so many of its bytes. It changes nothing if it fails.
func (b *block) resize(size, keep int) error {
	return pool.retrying(func() error {
		if b.isMapping() && resizesInPlace {
			return b.remap(size)
		}
		mem, run := b.mem, b.run
		if err := b.take(size); err != nil {
			return err
		}
		copy(b.mem, mem[:keep])
		pool.free(mem, run)
		return nil
	})
}

// shorten gives back the end of a mapping, where the system can.
func (b *block) shorten(size int) {
	if resizesInPlace {
		_ = b.remap(size) // on failure the block merely stays as long as it was
	}
}

func (b *block) remap(size int) error {
	if size > len(b.mem) {
		if err := arena.CheckRoom(size - len(b.mem)); err != nil {
			return &arena.Exhausted{Bytes: size, Cause: err}
		}
	}
	mem, err := resizeMapping(b.mem, roundUp(size, os.Getpagesize()))
	if err != nil {
		return &arena.Exhausted{Bytes: size, Cause: err}
	}
	b.mem = mem
	return nil
}

// release ends one hold on the block. Any goroutine may call it.
func (b *block) release() {
	if b.holders.Add(-1) == 0 {
		pool.free(b.mem, b.run)
		b.mem = nil
	}
}

// retrying tries once more after a failure, with all freed memory given back.
func (m *memory) retrying(try func() error) error {
	if try() == nil {
		return nil
	}
	m.unmapFreed()
	m.trim(true)
	return try()
}

// free makes no system call.
func (m *memory) free(mem []byte, run arena.Ref) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if run != 0 {
		m.runs.Free(run, len(mem))
	} else {
		m.mappings = append(m.mappings, mem)
	}
	m.noteChange()
	if run == 0 || m.hasExcess() {
		select {
		case m.wake <- struct{}{}:
		default:
		}
	}
}

// noteChange needs the mutex, as does hasExcess.
func (m *memory) noteChange() {
	m.changes++
	if !m.cleaning {
		m.cleaning = true
		go m.clean(m.changes)
	}
}

func (m *memory) hasExcess() bool {
	stats := m.runs.Stats()
	return stats.Idle > idleBytes+stats.Used/idleDivisor
}

// clean gives freed memory back to the system, and ends when there is none and nothing changes.
func (m *memory) clean(seen int) {
	ticker := time.NewTicker(restTime)
	defer ticker.Stop()
	for cleaning := true; cleaning; {
		select {
		case <-m.wake:
			m.unmapFreed()
			m.trim(false)
		case <-ticker.C:
			seen, cleaning = m.endIfUnchanged(seen)
		}
	}
}

func (m *memory) endIfUnchanged(seen int) (changes int, cleaning bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.changes == seen {
		m.mu.Unlock()
		m.unmapFreed()
		m.trim(true)
		m.mu.Lock()
	}
	if m.changes == seen {
		m.runs.TrimTail()
		m.cleaning = false
	}
	return m.changes, m.cleaning
}

// trim gives back all idle pages, or only the excess. It holds the mutex for a few at a time.
func (m *memory) trim(all bool) {
	for more := true; more; {
		m.mu.Lock()
		more = (all || m.hasExcess()) && m.runs.Trim()
		m.runs.Unmap()
		m.mu.Unlock()
	}
}

func (m *memory) unmapFreed() {
	m.unmapping.Lock()
	defer m.unmapping.Unlock()
	m.mu.Lock()
	mappings := m.mappings
	m.mappings = nil
	m.mu.Unlock()
	for _, mem := range mappings {
		// The kernel keeps other threads from mapping memory while it frees pages, so it gets a few at a time.
		for at := 0; at < len(mem); at += 2 * hugePageBytes {
			_ = unix.Madvise(mem[at:min(at+2*hugePageBytes, len(mem))], unix.MADV_DONTNEED) // Munmap frees them anyway
		}
		_ = unix.Munmap(mem) // it fails only with too many mappings, and then just addresses are lost
	}
}
