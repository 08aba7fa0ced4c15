package load

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/tidwall/redcon"
)

// asideBatch keys are read at a time.
const asideBatch = 200

// CacheAside is an application that reads keys of Zipf popularity, and writes those
// that it misses. It sends the same reads to every server.
type CacheAside struct {
	Keys, ValueBytes int
	Zipf             float64
	// Reads are made twice over: first to warm the cache, and then to be counted.
	Reads int
	// After every ScanEvery reads, ScanKeys that are never seen again are read and
	// written in the same way, and not counted.
	ScanEvery, ScanKeys int
	// AtLeast is a time over which the reads are spread, if they would take less.
	AtLeast time.Duration
}

// MissRatio runs the load, and returns the share of its counted reads that missed.
func (a CacheAside) MissRatio(ctx context.Context, target Target) (float64, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := target.Connect(ctx)
	if err != nil {
		return 0, err
	}
	popular, unseen := newZipf(rand.New(rand.NewPCG(1, 3)), a.Keys, a.Zipf), a.Keys
	scanned := func() int {
		unseen++
		return unseen
	}
	value, counted, missed := strings.Repeat("v", a.ValueBytes), 0, 0
	started := time.Now()
	for reads := 0; reads < 2*a.Reads && err == nil; reads += asideBatch {
		time.Sleep(a.AtLeast/time.Duration(2*a.Reads)*time.Duration(reads) - time.Since(started))
		var misses int
		misses, err = readThrough(conn, popular.next, value)
		if reads >= a.Reads {
			counted += asideBatch
			missed += misses
		}
		if a.ScanKeys > 0 && reads%a.ScanEvery < asideBatch {
			for n := 0; n < a.ScanKeys && err == nil; n += asideBatch {
				_, err = readThrough(conn, scanned, value)
			}
		}
	}
	return float64(missed) / float64(max(counted, 1)), err
}

// readThrough reads one batch of keys, and queues the writes of those that it missed.
func readThrough(conn *Conn, next func() int, value string) (misses int, err error) {
	request := []string{"MGET"}
	for range asideBatch {
		request = append(request, Key(next()))
	}
	conn.Queue(request...)
	replies, err := conn.Flush()
	if err != nil {
		return 0, err
	}
	var values redcon.RESP
	for size := 1; len(replies) > 0 && size > 0; replies = replies[size:] {
		size, values = redcon.ReadNextRESP(replies)
	}
	keys := request[1:]
	values.ForEach(func(found redcon.RESP) bool {
		if found.Data == nil {
			conn.Queue("SET", keys[0], value)
			misses++
		}
		keys = keys[1:]
		return true
	})
	return misses, nil
}
