package shard

// Ager is an Object that remembers things for a time, as a stream does its producers' messages.
// Forgetting them is no change of the key: each server does it by its own clock, and logs nothing.
type Ager interface {
	// Age forgets what is too old, in at most so many small steps, and returns how many it took.
	Age(now int64, steps int) (taken int)
}

const (
	// agingFeatures are those of the values that are Agers with something to remember.
	agingFeatures = StreamProducers
	// agingSteps is the work of one slice. Opening a key counts as a step.
	agingSteps = 256
	// After a pass there is a rest, which is longer if there are many keys.
	agingRestMillis   = 1000
	agingKeysPerMilli = 10
)

// agingKeys lists the keys of a database that have had one of agingFeatures since the last pass.
type agingKeys struct {
	keys   []string
	listed map[string]struct{}
	next   int   // how far the current pass has come
	restTo int64 // when the next pass may start
}

func (a *agingKeys) add(key []byte) {
	if _, found := a.listed[string(key)]; found {
		return
	}
	if a.listed == nil {
		a.listed = map[string]struct{}{}
	}
	name := string(key)
	a.listed[name] = struct{}{}
	a.keys = append(a.keys, name)
}

// dropNext takes off the list the key that the pass has reached.
func (a *agingKeys) dropNext() {
	last := len(a.keys) - 1
	delete(a.listed, a.keys[a.next])
	a.keys[a.next] = a.keys[last]
	a.keys[last] = ""
	a.keys = a.keys[:last]
	if last == 0 {
		*a = agingKeys{}
	}
}

// nextAging returns a database whose pass is due, or nil. A snapshot may be in the middle of a value, so it has them wait.
func nextAging(s *Shard) *database {
	if s.snapshot != nil {
		return nil
	}
	for _, d := range s.used {
		if len(d.aging.keys) > 0 && d.aging.restTo <= s.now {
			return d
		}
	}
	return nil
}

// ageSlice takes the database's pass a little further.
func (d *database) ageSlice(s *Shard) {
	var cell Cell
	a := &d.aging
	for steps := agingSteps; a.next < len(a.keys); steps-- {
		if steps <= 0 {
			return
		}
		key := []byte(a.keys[a.next])
		s.Open(&cell, d.number, key, s.options.Seed.Hash(key), Quiet)
		cell.counted = cell.Features()
		if cell.counted&agingFeatures == 0 {
			a.dropNext()
			continue
		}
		steps -= cell.Object().(Ager).Age(s.now, steps)
		cell.Commit()
		if steps > 0 {
			a.next++
		}
	}
	a.next = 0
	a.restTo = s.now + int64(max(agingRestMillis, len(a.keys)/agingKeysPerMilli))
}
