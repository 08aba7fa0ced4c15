package hotkeys

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"
)

const (
	// MaxNameBytes is how much of a key's name is kept.
	MaxNameBytes = 256

	buckets, ways = 64, 8
	// A use counts for 1/e after memory has passed, and a key that has not been
	// picked for forgetAfter is no longer listed.
	memory      = 2 * time.Second
	forgetAfter = 5 * memory
)

// Sketch holds the keys that were picked most, lately. Any goroutine may use it.
type Sketch struct {
	mu       sync.Mutex
	counters [buckets][ways]counter
	names    [buckets][ways][MaxNameBytes]byte
}

// counter has sums of weights, faded to the time at.
type counter struct {
	hash          uint64
	at            time.Duration
	heat          float32 // decides which key of a bucket gives way
	reads, writes float32
	nameLength    uint16
	db            uint16
}

func (c *counter) fade(now time.Duration) float32 {
	return float32(math.Exp(float64(min(c.at-now, 0)) / float64(memory)))
}

// Use is a picked use of a key, which stands for Weight uses.
type Use struct {
	Key    []byte
	Hash   uint64
	DB     int
	Write  bool
	Weight int
}

// Add counts a use at a time on a monotonic clock.
func (s *Sketch) Add(use Use, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	bucket, weight := &s.counters[use.Hash%buckets], float32(use.Weight)
	way := slices.IndexFunc(bucket[:], func(c counter) bool { return c.heat > 0 && c.hash == use.Hash && int(c.db) == use.DB })
	if way < 0 {
		way = coldest(bucket, now)
		length := copy(s.names[use.Hash%buckets][way][:], use.Key)
		bucket[way] = counter{hash: use.Hash, db: uint16(use.DB), nameLength: uint16(length)}
		// Some key is bound to be picked, however cold they all are. So the first
		// pick is evidence only of itself.
		weight = 1
	}
	c := &bucket[way]
	fade := c.fade(now)
	c.at, c.heat, c.reads, c.writes = now, c.heat*fade+float32(use.Weight), c.reads*fade, c.writes*fade
	if use.Write {
		c.writes += weight
	} else {
		c.reads += weight
	}
}

func coldest(bucket *[ways]counter, now time.Duration) (way int) {
	least := float32(math.MaxFloat32)
	for i := range bucket {
		if heat := bucket[i].heat * bucket[i].fade(now); heat < least {
			way, least = i, heat
		}
	}
	return way
}

// Key is a key with its estimated uses per second.
type Key struct {
	Name          string
	DB            int
	Reads, Writes float64
}

// Busiest adds sketches up, and returns the keys that are used at least once a
// second, busiest first.
func Busiest(sketches []*Sketch, now time.Duration) []Key {
	sums := map[identity]*Key{}
	for _, s := range sketches {
		s.addTo(sums, now)
	}
	var keys []Key
	for _, k := range sums {
		if k.Reads+k.Writes >= 1 {
			keys = append(keys, *k)
		}
	}
	slices.SortFunc(keys, func(a, b Key) int { return cmp.Compare(b.Reads+b.Writes, a.Reads+a.Writes) })
	return keys
}

type identity struct {
	hash uint64
	db   uint16
}

func (s *Sketch) addTo(sums map[identity]*Key, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for b := range s.counters {
		for way, c := range s.counters[b] {
			if c.heat == 0 || now-c.at > forgetAfter {
				continue
			}
			id := identity{c.hash, c.db}
			if sums[id] == nil {
				sums[id] = &Key{Name: string(s.names[b][way][:c.nameLength]), DB: int(c.db)}
			}
			scale := float64(c.fade(now)) / memory.Seconds()
			sums[id].Reads += float64(c.reads) * scale
			sums[id].Writes += float64(c.writes) * scale
		}
	}
}
