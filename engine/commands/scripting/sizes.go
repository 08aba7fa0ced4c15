package scripting

import (
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

// Measuring holds every shard, so it is followed by a rest of this many times its length, and of at least minRest.
const measuringRest, minRest = 200, time.Second

// librarySizes follows the memory of the libraries. A function can keep values in its
// library's local variables, so the libraries that have run are measured again now and then.
type librarySizes struct {
	total atomic.Int64
	// ran belongs to the holder of all shards, as every function is. Due says that it is not empty.
	ran       map[*script.Library]struct{}
	due       atomic.Bool
	measuring atomic.Bool
	restUntil atomic.Int64 // by pace.Now
}

// admit notes that a function of a library is about to run, or refuses it.
func (z *librarySizes) admit(library *script.Library, l limits) error {
	if library.Bytes > l.memoryBytes {
		return resp.Errorf("ERR not enough memory: the library '%s' keeps more than script-memory-limit between calls; load it again", library.Name)
	}
	if _, known := z.ran[library]; !known {
		if z.ran == nil {
			z.ran = map[*script.Library]struct{}{}
		}
		z.ran[library] = struct{}{}
		z.due.Store(true)
	}
	return nil
}

// recount follows a change of the libraries, or of their sizes.
func (z *librarySizes) recount(set *librarySet) {
	var total int64
	for _, library := range set.byName {
		total += library.Bytes
	}
	z.total.Store(total)
	for library := range z.ran {
		if set.byName[library.Name] != library {
			delete(z.ran, library)
		}
	}
}

// measureLibraries is called at each tick.
func (s *Scripting) measureLibraries() {
	z := &s.sizes
	if !z.due.Load() || int64(pace.Now()) < z.restUntil.Load() || z.measuring.Swap(true) {
		return
	}
	s.engine.OnAllShards(func(*engine.Exclusive) {
		start := pace.Now()
		for library := range z.ran {
			before := library.Bytes
			library.Bytes = library.Measure()
			z.total.Add(library.Bytes - before)
		}
		z.ran = nil
		z.due.Store(false)
		end := pace.Now()
		z.restUntil.Store(int64(end + max(measuringRest*(end-start), minRest)))
	}, func() { z.measuring.Store(false) })
}
