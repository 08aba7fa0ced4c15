package importer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/slot"
)

const showEvery = 100 * time.Millisecond

// job is one run of the command.
type job struct {
	options
	source, target *end
	out            *display
	// id tells this run from others at the target.
	id           string
	cutoverAsked chan os.Signal
	followers    []*follower

	// These are from the report. A source before Redis 7.0 tells only how long a key has left.
	sourceKeys        int64
	relativeDeadlines bool

	// copyBegan is when the first key arrived, in Unix nanoseconds.
	copyBegan      atomic.Int64
	followed       atomic.Bool
	functionsStale atomic.Bool
	comparing      atomic.Bool
	compared       atomic.Int64
	// functionsSent is the payload that the target was last given, while it is not stale.
	functionsSent string
}

func newJob(o options, source, target *remote.Service, out *display) *job {
	return &job{options: o, source: newEnd(source), target: newEnd(target), out: out, id: rand.Text(), cutoverAsked: make(chan os.Signal, 1)}
}

func (j *job) run(ctx context.Context) error {
	if err := j.target.refresh(ctx, nil); err != nil {
		return fmt.Errorf("cannot use the target, which --to names: %w", err)
	}
	if j.abandon {
		return j.abandonImport(ctx)
	}
	if err := j.source.refresh(ctx, nil); err != nil {
		return fmt.Errorf("cannot use the source: %w", err)
	}
	for _, shard := range j.source.now().Shards {
		j.followers = append(j.followers, newFollower(j, shard.Slots))
	}
	if err := j.report(ctx); err != nil || j.dryRun {
		return err
	}
	if !j.scan {
		err := j.watching(ctx, j.replicate)
		if !errors.Is(err, psync.ErrForbidden) || j.followed.Load() {
			return err
		}
		j.out.say("Copying by SCAN and DUMP, since %v.", err)
	}
	return j.watching(ctx, j.copyByScan)
}

// watching does some work while it watches both ends and shows the progress. The work may start
// other goroutines, and the first of all that fails ends the rest.
func (j *job) watching(ctx context.Context, work func(ctx context.Context, start func(func() error)) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	start := func(run func() error) {
		running.Go(func() {
			if err := run(); err != nil {
				cancel(err)
			}
		})
	}
	start(func() error { return j.source.watch(ctx, j.checkSlots) })
	start(func() error { return j.target.watch(ctx, nil) })
	start(func() error { return j.showProgress(ctx) })
	for _, f := range j.followers {
		start(func() error { return f.watchSource(ctx) })
	}
	err := work(ctx, start)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	cancel(nil)
	running.Wait()
	return err
}

func (j *job) checkSlots(t *remote.Topology) error {
	for _, f := range j.followers {
		if t.PrimaryOf(&f.slots) == "" {
			return resharding("no primary has exactly the slots " + f.slotsText() + " any more")
		}
	}
	return nil
}

func checkMigrations(c *remote.Conn) error {
	nodes, err := c.Do("CLUSTER", "NODES")
	if text := nodes.String(); strings.Contains(text, "->-") || strings.Contains(text, "-<-") {
		return resharding(c.Addr + " is migrating or importing a slot")
	}
	if isRefusal(err) {
		return nil // the slots and the stream tell of it too, a little later
	}
	return err
}

// replicate copies and follows, until a cutover succeeds.
func (j *job) replicate(ctx context.Context, start func(func() error)) error {
	for _, f := range j.followers {
		start(func() error { return f.run(ctx) })
	}
	for !j.allFollow() {
		if err := pace.Sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
	j.followed.Store(true)
	j.sayCopied()
	if !j.cutover {
		j.out.say("Following the source's writes. To cut over, run: kill -USR1 %d, or this command again with --cutover.", os.Getpid())
	}
	for asked := j.cutover; !asked; {
		if j.functionsStale.Load() {
			if err := j.copyFunctions(ctx); isFatal(err) {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-j.cutoverAsked:
			asked = true
		case <-time.After(watchEvery):
		}
	}
	return j.cutOver(ctx)
}

func (j *job) allFollow() bool {
	for _, f := range j.followers {
		if f.applied.Load() == notFollowing {
			return false
		}
	}
	return true
}

// eachFollower runs some work for all at once. The first failure ends the context of the rest.
func (j *job) eachFollower(ctx context.Context, work func(ctx context.Context, f *follower) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, f := range j.followers {
		group.Go(func() error { return work(ctx, f) })
	}
	return group.Wait()
}

func (j *job) copied() (keys int64, perSecond float64) {
	for _, f := range j.followers {
		keys += f.copied.Load()
	}
	return keys, float64(keys) / j.copyTime().Seconds()
}

func (j *job) copyTime() time.Duration { return time.Since(time.Unix(0, j.copyBegan.Load())) }

func (j *job) sayCopied() {
	if j.copyBegan.Load() != 0 {
		keys, rate := j.copied()
		j.out.say("Copied %d keys in %.2f s: %.0f keys a second.", keys, j.copyTime().Seconds(), rate)
	}
}

func (j *job) showProgress(ctx context.Context) error {
	for pace.Sleep(ctx, showEvery) == nil {
		switch keys, rate := j.copied(); {
		case j.allFollow() || j.comparing.Load():
			j.showFollowing()
		case j.followed.Load():
			j.out.progress(fmt.Sprintf("recovering: %d keys copied", keys), keys, j.sourceKeys)
		case j.copyBegan.Load() == 0:
			j.out.progress("waiting for the source's first keys", 0, 1)
		default:
			j.out.progress(fmt.Sprintf("copying: %d of about %d keys, %.0f a second", keys, j.sourceKeys, rate), keys, j.sourceKeys)
		}
	}
	return nil
}

func (j *job) showFollowing() {
	if j.comparing.Load() {
		keys := j.compared.Load()
		j.out.progress(fmt.Sprintf("comparing: %d of about %d keys", keys, j.sourceKeys), keys, j.sourceKeys)
		return
	}
	var bytes, millis int64
	for _, f := range j.followers {
		if applied, goal := f.applied.Load(), f.sourceOffset.Load(); applied != notFollowing && applied < goal {
			bytes += goal - applied
			millis = max(millis, f.lagMillis.Load())
		}
	}
	j.out.progress(fmt.Sprintf("following: lag %d bytes, %d ms", bytes, millis), 1, 1)
}

func (j *job) abandonImport(ctx context.Context) error {
	all := slot.All()
	w, err := j.claim(ctx, &all)
	if err != nil {
		return err
	}
	defer w.close()
	if err := w.end(); err != nil {
		return err
	}
	j.out.say("The target has no unfinished import now. It keeps the keys that were copied, and they expire again.")
	return nil
}
