package importer

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/darterdb/darter/cluster/importer/remote"
)

const (
	// keysPerTrip bounds the payloads that the source holds for the importer at one time.
	keysPerTrip = 256
	scanCount   = 1000
)

// reader reads one primary's keys with ordinary commands.
type reader struct {
	*remote.Conn
	relativeDeadlines bool
	db                int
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
			for trip := range slices.Chunk(keys, keysPerTrip) {
				if err := visit(db, trip); err != nil {
					return err
				}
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
	dump, askDeadline := []byte("DUMP"), []byte("PEXPIRETIME")
	if r.relativeDeadlines {
		askDeadline = []byte("PTTL")
	}
	for _, key := range keys {
		r.Out.Command(dump, key)
		r.Out.Command(askDeadline, key)
	}
	if err := r.Flush(); err != nil {
		return err
	}
	for i := range keys {
		payload, err := r.Receive()
		if err != nil {
			return err
		}
		deadline, err := r.Receive()
		if err != nil {
			return err
		}
		const missing = -2
		state := described{exists: !payload.Null && deadline.Int != missing, deadline: max(deadline.Int, 0), payload: payload.Text}
		if r.relativeDeadlines && deadline.Int >= 0 {
			state.deadline += time.Now().UnixMilli()
		}
		if err := visit(i, state); err != nil {
			return err
		}
	}
	return nil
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
			return w.load(db, keys[i], state.deadline, state.payload)
		})
	})
	if err != nil {
		return err
	}
	return w.setMarks("", noMark)
}
