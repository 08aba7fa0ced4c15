package importer

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
)

// beginCopy empties the follower's slots on the target.
func (f *follower) beginCopy(w *writer) error {
	if f.copies == maxCopies {
		return fatalf("the copy%s has started over %d times. If the source drops the link, raise the replica class of its client-output-buffer-limit, "+
			"and its repl-backlog-size; if one element is huge, raise the target's proto-max-bulk-len and client-query-buffer-limit", f.ofSlots(), maxCopies)
	}
	f.offsetAtStart = 0
	f.copied.Store(0)
	f.changes.noteAll()
	return w.purge(everyDB, everyMark)
}

// noteFirstKey counts a copy once the source has begun to send it.
func (f *follower) noteFirstKey() {
	f.copies++
	f.job.copyBegan.CompareAndSwap(0, time.Now().UnixNano())
	_ = f.outage.note(nil) // a success is no reason to stop
}

// copySnapshot replaces the follower's keys on the target, and starts the stream that follows them.
func (f *follower) copySnapshot(ctx context.Context, w *writer) (at position, err error) {
	f.closeStream()
	// The keys are dropped only once the source is in reach.
	c, err := f.dial(ctx)
	if err != nil {
		return at, err
	}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	defer context.AfterFunc(w.ctx, c.Close)()
	if err := f.beginCopy(w); err != nil {
		return at, err
	}
	f.mustCopy = false
	at.shard = f.shard
	at.Position, err = psync.Snapshot(c, func(in *bufio.Reader) (err error) {
		at.db, err = f.loadSnapshot(w, rdb.NewReader(in))
		// The next snapshot would be no more readable.
		if errors.As(err, new(*rdb.Error)) && !c.Broken {
			return fatalError{err}
		}
		return err
	})
	if err == nil {
		// The last keys must have been taken before any mark speaks for them.
		err = w.setMarks("", noMark)
	}
	if err == nil {
		err = w.setMarks(at.String(), everyMark)
	}
	if err == nil {
		f.stream = psync.Follow(ctx, c, at.Position, f.streamOptions())
	}
	return at, err
}

// loadSnapshot returns the database that the stream starts in. Keys whose time is up are copied too, since the stream may extend them.
func (f *follower) loadSnapshot(w *writer, reader *rdb.Reader) (db int, err error) {
	f.noteFirstKey()
	var entry rdb.Entry
	for {
		found, err := reader.Next(&entry)
		if err != nil {
			return 0, fmt.Errorf("the source's snapshot: %w", err)
		} else if !found {
			break
		}
		if err := f.checkKey(w, entry.DB, entry.Key); err != nil {
			return 0, err
		}
		if err := w.load(&entry); err != nil {
			return 0, err
		}
		f.copied.Add(1)
	}
	db, _ = strconv.Atoi(reader.Summary.Aux["repl-stream-db"]) // without the field it is 0
	return max(db, 0), nil
}

// checkKey stops at a key that has no place on the target, or should have none on this primary.
func (f *follower) checkKey(w *writer, db int, key []byte) error {
	if db != 0 && w.cluster {
		return fatalf("the source has the key %.200q in database %d, and a cluster of several groups has only database 0", key, db)
	}
	if len(f.job.followers) > 1 && !f.slots.Has(slot.Of(key)) {
		return resharding(fmt.Sprintf("the primary%s has the key %.200q of slot %d", f.ofSlots(), key, slot.Of(key)))
	}
	return nil
}
