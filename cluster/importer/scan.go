package importer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
)

const (
	// The source holds the payloads of a trip in memory, and may evict keys to make room for them.
	// So a trip has as many keys as should make tripBytes, going by the trip before.
	tripBytes   = 4 << 20
	maxTripKeys = 256
	scanCount   = 1000
)

// reader reads one primary's keys with ordinary commands.
type reader struct {
	*remote.Conn
	relativeDeadlines bool
	db                int
	// tripKeys is the size of the next trip. The first has one key.
	tripKeys int
}

// inTrips visits some keys of one database, a trip at a time.
func (r *reader) inTrips(db int, keys [][]byte, visit func(db int, keys [][]byte) error) error {
	for len(keys) > 0 {
		n := min(max(r.tripKeys, 1), len(keys))
		if err := visit(db, keys[:n]); err != nil {
			return err
		}
		keys = keys[n:]
	}
	return nil
}

// visitAll is inTrips for keys of any database.
func (r *reader) visitAll(keys []command.Key, visit func(db int, keys [][]byte) error) error {
	byDB := map[int][][]byte{}
	for _, key := range keys {
		byDB[key.DB] = append(byDB[key.DB], []byte(key.Name))
	}
	for db, names := range byDB {
		if err := r.inTrips(db, names, visit); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) use(db int) (err error) {
	if db != r.db {
		_, err = r.Do("SELECT", strconv.Itoa(db))
		r.db = db
	}
	return err
}

// scan visits each key that is there throughout, once or more.
func (r *reader) scan(visit func(db int, keys [][]byte) error) error {
	info, err := r.Info("keyspace")
	if err != nil {
		return err
	}
	for db := range info.Keys() {
		for cursor, more := "0", true; more; more = cursor != "0" {
			if err := r.use(db); err != nil {
				return err
			}
			reply, err := r.Do("SCAN", cursor, "COUNT", strconv.Itoa(scanCount))
			if err != nil {
				return err
			}
			cursor = reply.At(0).String()
			var keys [][]byte
			for _, key := range reply.At(1).Elems {
				keys = append(keys, key.Text)
			}
			if err := r.inTrips(db, keys, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// dump visits the state of each of some keys, in order.
func (r *reader) dump(db int, keys [][]byte, visit func(i int, state described) error) error {
	if err := r.use(db); err != nil {
		return err
	}
	dump, askDeadline := []byte("DUMP"), []byte(r.deadlineCommand())
	for _, key := range keys {
		r.Out.Command(dump, key)
		r.Out.Command(askDeadline, key)
	}
	if err := r.Flush(); err != nil {
		return err
	}
	bytes := 0
	for i := range keys {
		payload, err := r.Receive()
		if err != nil {
			return err
		}
		deadline, err := r.Receive()
		if err != nil {
			return err
		}
		bytes += len(payload.Text)
		state := r.stateWith(deadline)
		state.exists = state.exists && !payload.Null
		state.payload = payload.Text
		if err := visit(i, state); err != nil {
			return err
		}
	}
	doubled := 2 * max(r.tripKeys, 1)
	r.tripKeys = min(doubled, tripBytes*len(keys)/max(bytes, 1), maxTripKeys)
	return nil
}

func (r *reader) deadlineCommand() string {
	if r.relativeDeadlines {
		return "PTTL"
	}
	return "PEXPIRETIME"
}

// stateWith returns what the reply to deadlineCommand says of a key.
func (r *reader) stateWith(deadline remote.Reply) described {
	const missing = -2
	state := described{exists: deadline.Int != missing, deadline: max(deadline.Int, 0)}
	if r.relativeDeadlines && deadline.Int >= 0 {
		state.deadline += time.Now().UnixMilli()
	}
	return state
}

// copyByScan copies each key once, and follows nothing.
func (j *job) copyByScan(ctx context.Context, _ func(func() error)) error {
	j.out.say("This copy is of no one moment, and follows no writes. It misses each change to a key that has been read, and may miss keys\n" +
		"that are made or renamed meanwhile. Stop the source's writers first if that matters.")
	err := j.eachFollower(ctx, func(ctx context.Context, f *follower) error {
		return f.retry(ctx, func(ctx context.Context, w *writer) error {
			if err := f.scanInto(ctx, w); err != nil {
				return err
			}
			return w.end()
		})
	})
	if err == nil {
		err = j.copyFunctions(ctx)
	}
	if err != nil {
		return err
	}
	j.sayCopied()
	if !j.cutover {
		j.out.say("The import has ended. With --cutover it would also compare the contents.")
		return nil
	}
	j.comparing.Store(true)
	err = j.eachFollower(ctx, func(ctx context.Context, f *follower) error {
		return f.withComparer(ctx, func(c *comparer) error {
			if err := c.compareAll(); err != nil {
				return err
			}
			return c.differences(false)
		})
	})
	if err == nil {
		err = j.compareCounts(ctx, 0)
	}
	if err != nil {
		return fmt.Errorf("%w\nThe source was written to during the copy. Stop its writers, and run this again with --replace", err)
	}
	j.out.say("The contents were equal when they were compared. If the source's writers are stopped, clients can switch to %s.", j.target)
	return nil
}

func (f *follower) scanInto(ctx context.Context, w *writer) error {
	c, err := f.dial(ctx)
	if err != nil {
		return err
	}
	defer c.Close()
	if err := f.beginCopy(w); err != nil {
		return err
	}
	f.noteFirstKey()
	source := reader{Conn: c, relativeDeadlines: f.job.relativeDeadlines}
	err = source.scan(func(db int, keys [][]byte) error {
		return source.dump(db, keys, func(i int, state described) error {
			if err := f.checkKey(w, db, keys[i]); err != nil || !state.exists {
				return err
			}
			f.copied.Add(1)
			return w.loadPayload(db, keys[i], state)
		})
	})
	if err != nil {
		return err
	}
	return w.setMarks("", noMark)
}

func (w *writer) loadPayload(db int, key []byte, state described) error {
	entry, err := rdb.PayloadEntry(state.payload)
	if err != nil {
		return fatalf("cannot read the source's key %.200q: %w", key, err)
	}
	entry.DB, entry.Key, entry.Deadline = db, key, state.deadline
	err = w.load(&entry)
	if errors.As(err, new(*rdb.Error)) {
		return fatalError{err}
	}
	return err
}
