package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/slot"
)

const (
	// maxPauses is how often one run may pause the source in vain.
	maxPauses = 3
	// pauseMargin is how long past --max-pause the source stays paused if the importer dies.
	pauseMargin = time.Second
)

// cutOver compares the ends, and ends the import in a pause of the source's writes.
func (j *job) cutOver(ctx context.Context) error {
	j.out.say("Comparing the contents, while the source takes writes.")
	j.comparing.Store(true)
	comparing := outage{job: j, what: "The comparison"}
	for pauses := 0; ; {
		err := j.eachFollower(ctx, func(ctx context.Context, f *follower) error { return f.withComparer(ctx, (*comparer).converge) })
		if err == nil {
			err = j.copyFunctions(ctx)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := comparing.note(err); err != nil {
			return fmt.Errorf("no cutover, and the source takes writes as before: %w", err)
		}
		if err == nil {
			pauses++
			err = (&pause{job: j, primaries: map[*follower]*remote.Conn{}}).run(ctx)
			if err == nil {
				return nil
			} else if isFatal(err) || pauses == maxPauses {
				return fmt.Errorf("no cutover, and the source takes writes again: %w", err)
			}
			j.out.say("The cutover is called off, and is tried again: %v.", err)
		}
		if err := pace.Sleep(ctx, watchEvery); err != nil {
			return err
		}
	}
}

// pause is one try at a cutover.
type pause struct {
	*job
	// primaries has the connections that make the pause. If one still works, so does its pause.
	primaries map[*follower]*remote.Conn
	began     time.Time
	// drained has the position at which each follower's primary stands still.
	drained sync.Map

	streamsCopied, notCompared atomic.Int64
}

func (p *pause) run(ctx context.Context) (err error) {
	// The connections outlast the context, so that an interrupt still lifts the pause.
	lasting, hangUp := context.WithTimeout(context.WithoutCancel(ctx), p.maxPause+2*askTimeout)
	defer hangUp()
	for _, f := range p.followers {
		p.primaries[f], err = p.source.Dial(lasting, f.primary())
		if err != nil {
			return err
		}
	}
	defer func() {
		if err != nil {
			p.lift(context.WithoutCancel(ctx))
		}
	}()
	p.began = time.Now()
	if err := p.verify(ctx); err != nil {
		return err
	}
	if err := p.pauseFor(ctx, p.hold); err != nil {
		return err
	}
	if err := p.eachFollower(ctx, p.endImport); err != nil {
		return fatalf("the cutover failed at its last step; run this again, with --replace if it asks: %w", err)
	}
	p.conclude(ctx, time.Since(p.began))
	return nil
}

// verify does all that may fail or take time, within --max-pause.
func (p *pause) verify(ctx context.Context) error {
	ctx, cancel := context.WithDeadline(ctx, p.began.Add(p.maxPause))
	defer cancel()
	// A primary that hangs must not keep the others paused.
	defer context.AfterFunc(ctx, func() {
		for _, c := range p.primaries {
			c.Close()
		}
	})()
	err := p.pauseFor(ctx, p.maxPause+pauseMargin)
	if err == nil {
		err = p.eachFollower(ctx, p.drainAndCompare)
	}
	if err == nil {
		err = p.source.refresh(ctx, p.checkSlots)
	}
	if err == nil {
		err = p.copyFunctions(ctx)
	}
	if err == nil {
		marks := int64(len(p.followers))
		if p.target.now().Cluster {
			marks = slot.Count
		}
		err = p.compareCounts(ctx, marks)
	}
	if err == nil {
		err = p.eachFollower(ctx, p.secure)
	}
	if !isFatal(err) && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("it needed more than the --max-pause of %v", p.maxPause)
	}
	return err
}

func (p *pause) pauseFor(ctx context.Context, length time.Duration) error {
	if p.noPause {
		return nil
	}
	return p.eachFollower(ctx, func(_ context.Context, f *follower) error {
		err := pauseWrites(p.primaries[f], length)
		if isRefusal(err) {
			return fatalf("it does not allow CLIENT PAUSE WRITE; stop its writers yourself, and add --no-pause: %w", err)
		}
		return err
	})
}

func pauseWrites(c *remote.Conn, length time.Duration) error {
	_, err := c.Do("CLIENT", "PAUSE", strconv.FormatInt(length.Milliseconds(), 10), "WRITE")
	return err
}

func (p *pause) lift(ctx context.Context) {
	if p.noPause {
		return
	}
	var lifting sync.WaitGroup
	for _, primary := range p.primaries {
		lifting.Go(func() {
			err := p.source.ask(ctx, primary.Addr, func(c *remote.Conn) error {
				_, err := c.Do("CLIENT", "UNPAUSE")
				return err
			})
			if err != nil {
				p.out.say("Warning: could not run CLIENT UNPAUSE, so the pause ends when its time is up: %v.", err)
			}
		})
	}
	lifting.Wait()
}

func (p *pause) drainAndCompare(ctx context.Context, f *follower) error {
	primary := p.primaries[f]
	if p.source.now().Cluster {
		if err := checkMigrations(primary); err != nil {
			return err
		}
	}
	goal, err := f.catchUp(ctx, primary)
	if err != nil {
		return err
	}
	p.drained.Store(f, goal)

	// The comparison gets half of the time. What it does not reach was compared before its last writes.
	hurried, cancel := context.WithDeadline(ctx, p.began.Add(p.maxPause/2))
	defer cancel()
	c := &comparer{comparison: &f.comparison, follower: f}
	c.takeChanges()
	if !c.scanned {
		return errors.New("a flush or a new copy has come since the comparison")
	}
	// A suspect that is not reached may only have been written while it was compared.
	rest := c.rest()
	for _, key := range rest {
		c.written[key] = true
	}
	rest = slices.DeleteFunc(rest, func(key command.Key) bool { return c.large[key] })
	clear(c.suspects)
	err = f.withComparer(hurried, func(c *comparer) error { return c.source.visitAll(rest, c.compare) })
	if err != nil && (isFatal(err) || hurried.Err() == nil) {
		return err
	}
	p.notCompared.Add(int64(len(c.written)))
	if err := p.copyStreams(ctx, c); err != nil {
		return err
	}
	return c.differences(false)
}

// copyStreams replaces the streams that differ with the source's, which stand still.
func (p *pause) copyStreams(ctx context.Context, c *comparer) error {
	var streams []command.Key
	for key, s := range c.suspects {
		if s.isStream {
			streams = append(streams, key)
			delete(c.suspects, key)
			c.written[key] = true
		}
	}
	if len(streams) == 0 {
		return nil
	} else if p.noPause {
		// A write could slip in between the copy and its position, and be applied twice.
		p.notCompared.Add(int64(len(streams)))
		return nil
	}
	p.streamsCopied.Add(int64(len(streams)))
	source := reader{Conn: p.primaries[c.follower], relativeDeadlines: p.relativeDeadlines}
	return c.follower.do(ctx, func(a *applier) error {
		if err := p.checkDrained(a); err != nil {
			return err
		}
		return source.visitAll(streams, func(db int, names [][]byte) error {
			err := source.dump(db, names, func(i int, state described) error {
				if state.exists {
					a.w.put(db, names[i], state.deadline, state.payload)
				}
				return nil
			})
			if err != nil {
				return err
			}
			return a.w.commit(a.at)
		})
	})
}

// checkDrained guards against a failover at either end since the drain.
func (p *pause) checkDrained(a *applier) error {
	stored, _ := p.drained.Load(a.follower)
	if goal := stored.(psync.Position); a.at.ID != goal.ID || a.at.Offset < goal.Offset || a.primary() != p.primaries[a.follower].Addr {
		return errMoved
	}
	return nil
}

// secure returns when the target's replicas have everything too.
func (p *pause) secure(ctx context.Context, f *follower) error {
	return f.do(ctx, func(a *applier) error {
		if err := p.checkDrained(a); err != nil {
			return err
		}
		// WAIT is for a connection's own writes, so this makes one.
		for _, g := range a.w.groups {
			if mark := g.marked.Ranges()[0].First; a.marks.offsets[mark] <= a.at.Offset {
				a.w.add(mark, 0)
			}
		}
		if err := a.w.commit(a.at); err != nil {
			return err
		}
		return a.w.awaitReplicas(time.Until(p.began.Add(p.maxPause)).Milliseconds())
	})
}

func (p *pause) endImport(ctx context.Context, f *follower) error {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	// If the importer was held up, or somebody lifted the first pause, writes have come in before the second.
	if _, err := f.catchUp(ctx, p.primaries[f]); err != nil {
		return err
	}
	return f.do(ctx, func(a *applier) error {
		if err := p.checkDrained(a); err != nil {
			return err
		}
		if err := a.w.end(); err != nil {
			return err
		}
		a.ended = true
		if err := a.w.awaitReplicas(p.maxPause.Milliseconds() / 4); err != nil {
			p.out.say("Warning: %v. If that group fails over now, run this command with --abandon.", err)
		}
		return nil
	})
}

func (p *pause) conclude(ctx context.Context, took time.Duration) {
	p.out.mute()
	if n := p.streamsCopied.Load(); n > 0 {
		p.out.say("%d streams were copied again, since the source does not replicate all that their consumer groups hold.", n)
	}
	overflowed := false
	for _, f := range p.followers {
		overflowed = overflowed || f.comparison.overflowed
	}
	switch n := p.notCompared.Load(); {
	case overflowed:
		p.out.say("The contents are equal, as far as they were compared: too many keys were written meanwhile to compare them all again.")
	case n > 0:
		p.out.say("The contents are equal, as far as they were compared: there was no time for the last writes to %d keys.", n)
	default:
		p.out.say("The contents are equal.")
	}
	if !p.noPause {
		p.holdReplicas(ctx)
		p.out.say("Writes were paused for %d ms. The source keeps them paused for %v more, or until CLIENT UNPAUSE; what it takes after that is not imported.", took.Milliseconds(), p.hold)
	}
	p.out.say("Clients can switch to %s now.", p.target)
}

// holdReplicas keeps Sentinels from promoting one. They take a paused primary for dead, and its successor would take writes.
func (p *pause) holdReplicas(ctx context.Context) {
	if p.source.MasterName == "" {
		return
	}
	info, err := p.primaries[p.followers[0]].Info("replication")
	for _, addr := range info.Replicas() {
		err = errors.Join(err, p.source.ask(ctx, addr, func(c *remote.Conn) error { return pauseWrites(c, p.hold) }))
	}
	if err != nil {
		p.out.say("Warning: could not pause the source's replicas, so the Sentinels may promote one, which takes writes: %v.", err)
	}
}
