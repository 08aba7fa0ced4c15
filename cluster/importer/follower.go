package importer

import (
	"context"
	"errors"
	"hash/crc32"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/slot"
)

const (
	notFollowing = -1
	retryAfter   = 100 * time.Millisecond
	// maxCopies in a row, with less than settleTime of following after each, end the import.
	maxCopies  = 10
	settleTime = time.Minute
	// minRingBytes is for each primary, however many there are.
	minRingBytes = 1 << 20
)

// follower moves the keys of one of the source's primaries, and of its successors.
type follower struct {
	job   *job
	slots slot.Set
	shard uint32
	// scratch is started when it is first needed.
	scratch    func() *scratch
	changes    changes
	comparison comparison
	// requests are run between two batches.
	requests chan func(*applier)

	// applied is the offset that all slots have reached, or notFollowing.
	applied atomic.Int64
	copied  atomic.Int64
	hangUp  atomic.Pointer[context.CancelFunc]
	// sourceOffset is where the primary's stream was last seen.
	sourceOffset, lagMillis atomic.Int64

	// These belong to run.
	stream   *psync.Stream
	mustCopy bool
	copies   int
	outage   outage
	// offsetAtStart is where the source's stream was at the report, or 0 once this run has begun a copy.
	offsetAtStart int64
}

func newFollower(j *job, slots slot.Set) *follower {
	f := &follower{job: j, slots: slots, shard: crc32.ChecksumIEEE([]byte(slots.String())), scratch: sync.OnceValue(newScratch), requests: make(chan func(*applier))}
	f.outage = outage{job: j, what: "The import" + f.ofSlots()}
	f.applied.Store(notFollowing)
	return f
}

func (f *follower) slotsText() string {
	text := f.slots.String()
	if len(text) > 40 {
		return text[:40] + "..."
	}
	return text
}

// ofSlots tells the followers apart in messages.
func (f *follower) ofSlots() string {
	if f.slots.Len() == slot.Count {
		return ""
	}
	return " of slots " + f.slotsText()
}

func (f *follower) primary() string { return f.job.source.now().PrimaryOf(&f.slots) }

// whilePrimary returns the primary, and a context that ends when it has been replaced.
func (f *follower) whilePrimary(ctx context.Context) (string, context.Context, context.CancelFunc) {
	addr := f.primary()
	ctx, cancel := f.job.source.while(ctx, func(t *remote.Topology) bool { return t.PrimaryOf(&f.slots) == addr })
	return addr, ctx, cancel
}

// dial makes the connection that carries the keys, in place of the one before.
func (f *follower) dial(ctx context.Context) (*remote.Conn, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err() // a stream that was closed must not hang up on its successor
	}
	addr, ctx, cancel := f.whilePrimary(ctx)
	if before := f.hangUp.Swap(&cancel); before != nil {
		(*before)()
	}
	return f.job.source.Dial(ctx, addr)
}

func (f *follower) streamOptions() psync.Options {
	link := outage{job: f.job, what: "The source's stream" + f.ofSlots()}
	return psync.Options{Dial: f.dial, Linked: link.note, RingBytes: max(f.job.bufferMB<<20/len(f.job.followers), minRingBytes)}
}

func (f *follower) closeStream() {
	if f.stream != nil {
		f.stream.Close()
		f.stream = nil
	}
}

func (f *follower) run(ctx context.Context) error {
	defer f.closeStream()
	return f.retry(ctx, f.attempt)
}

// retry claims the slots for some work, again and again until that succeeds.
func (f *follower) retry(ctx context.Context, work func(context.Context, *writer) error) error {
	for {
		w, err := f.job.claim(ctx, &f.slots)
		if err == nil {
			err = work(ctx, w)
			if err != nil && !isFatal(err) && w.ctx.Err() != nil {
				err = context.Cause(w.ctx)
			}
			w.close()
		}
		f.applied.Store(notFollowing)
		if err == nil || ctx.Err() != nil {
			return err
		}
		if err := f.outage.note(err); err != nil {
			return err
		}
		if err := pace.Sleep(ctx, retryAfter); err != nil {
			return err
		}
	}
}

// attempt goes on from where the target is, or else copies, and follows until something fails.
func (f *follower) attempt(ctx context.Context, w *writer) error {
	f.job.functionsStale.Store(true)
	m := w.readMarks(f.shard)
	if f.mustCopy {
		m = nil
	}
	if m != nil {
		err := f.resume(ctx, m)
		switch {
		case errors.Is(err, psync.ErrGone):
			f.job.out.say("Copying the keys%s afresh, since %v.", f.ofSlots(), err)
			m = nil
		case err != nil:
			return err
		default:
			f.job.out.say("Resumed the stream%s at offset %d.", f.ofSlots(), m.earliest.Offset)
		}
	} else if f.mustCopy || f.copies > 0 || f.job.followed.Load() {
		f.job.out.say("Copying the keys%s afresh, since the target's are at no position in the stream.", f.ofSlots())
	}
	if m == nil {
		at, err := f.copySnapshot(ctx, w)
		if err != nil {
			return err
		}
		m = &marks{earliest: at}
	}
	began := time.Now()
	err := newApplier(f, w, m).follow()
	if time.Since(began) > settleTime {
		f.copies = 0
	}
	return err
}

func (f *follower) resume(ctx context.Context, m *marks) (err error) {
	if f.stream != nil && f.stream.Rewind(m.earliest.Position, m.latest) {
		return nil
	}
	f.closeStream()
	f.stream, err = psync.Resume(ctx, m.earliest.Position, m.latest, f.streamOptions())
	return err
}

// do has the follower's goroutine run some work, between two batches.
func (f *follower) do(ctx context.Context, work func(*applier) error) error {
	done := make(chan error, 1)
	select {
	case f.requests <- func(a *applier) { a.failure = work(a); done <- a.failure }:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// catchUp returns when the target has all that the primary had at the call.
func (f *follower) catchUp(ctx context.Context, primary *remote.Conn) (psync.Position, error) {
	info, err := primary.Info("replication")
	if err != nil {
		return psync.Position{}, err
	} else if info["role"] != "master" {
		return psync.Position{}, errMoved
	}
	goal := psync.Position{ID: info["master_replid"], Offset: info.Int("master_repl_offset")}
	for f.applied.Load() < goal.Offset && err == nil {
		err = pace.Sleep(ctx, time.Millisecond)
	}
	return goal, err
}

// watchSource measures the lag, and looks out for resharding.
func (f *follower) watchSource(ctx context.Context) error {
	// The lag in time is the age of a sample of the source's offset that the target has yet to reach.
	var sample int64
	var sampledAt time.Time
	for pace.Sleep(ctx, watchEvery) == nil {
		err := f.job.source.ask(ctx, f.primary(), func(c *remote.Conn) error {
			info, err := c.Info("replication")
			if err != nil {
				return err
			}
			offset, applied := info.Int("master_repl_offset"), f.applied.Load()
			if applied >= min(sample, offset) || sampledAt.IsZero() {
				sample, sampledAt = offset, time.Now()
			}
			f.sourceOffset.Store(offset)
			if f.job.source.now().Cluster {
				return checkMigrations(c)
			}
			return nil
		})
		if errors.As(err, new(fatalError)) {
			return err
		}
		if !sampledAt.IsZero() {
			f.lagMillis.Store(time.Since(sampledAt).Milliseconds())
		}
	}
	return nil
}
