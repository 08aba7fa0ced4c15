package verify

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// Unless the operator says otherwise, a replay may take this share of what the node's keys do, or the minimum.
const (
	replayDivisor  = 4
	minReplayBytes = 64 << 20
)

var errTooLarge = errors.New("the keys do not fit in the memory for a replay")

// replay finds what keys an AOF leads to, in as many passes as its memory requires.
type replay struct {
	files      *aof.Pinned
	limitBytes int64
	list       map[int]bool

	scratch   *engine.Engine
	snapshots *snapshot.Service
}

// replayLimit returns the memory for a replay, which is less than was asked for if the machine is short of it.
func replayLimit(asked, dataBytes int64) int64 {
	if asked == 0 {
		asked = max(dataBytes/replayDivisor, minReplayBytes)
	}
	for !headroom.Allows(int(asked)) {
		asked /= 2
	}
	return asked
}

// run returns the digest of the AOF. DataBytes is about how much memory all its keys take.
func (r *replay) run(ctx context.Context, dataBytes int64) (*digest, error) {
	r.scratch = engine.New()
	commands.Register(r.scratch)
	r.snapshots = snapshot.New(r.scratch)
	// The server accepted these commands once, under whatever limits it had then.
	limits := []string{"--proto-max-bulk-len", fmt.Sprint(int64(math.MaxUint32)), "--databases", fmt.Sprint(shard.MaxDatabases)}
	if err := r.scratch.Config.Load(limits, nil); err != nil {
		return nil, err
	}
	stop := r.scratch.StartScratch()
	defer stop()

	d, all := new(digest), slot.All()
	if dataBytes < r.limitBytes {
		if err := r.pass(ctx, d, &all); !errors.Is(err, errTooLarge) {
			return d, err
		}
	}
	units, err := r.findUnits(ctx)
	if err != nil {
		return nil, err
	}
	return d, r.passes(ctx, d, units, int(dataBytes/r.limitBytes)+2)
}

// passes replays some units of slots in so many parts, and divides a part again if it proves too large.
func (r *replay) passes(ctx context.Context, d *digest, units [][]slot.Slot, parts int) error {
	for part := range slices.Chunk(units, (len(units)+parts-1)/parts) {
		var slots slot.Set
		for _, s := range slices.Concat(part...) {
			slots.Add(s)
		}
		err := r.pass(ctx, d, &slots)
		if errors.Is(err, errTooLarge) && len(part) > 1 {
			err = r.passes(ctx, d, part, 2)
		} else if errors.Is(err, errTooLarge) {
			err = fmt.Errorf("the keys of one slot, or of slots that its commands tie together, take more than the %d bytes "+
				"for a replay; raise --aof-memory, or run BGREWRITEAOF first", r.limitBytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// pass replays the keys of some slots, and adds them to a digest unless it fails with errTooLarge.
func (r *replay) pass(ctx context.Context, d *digest, slots *slot.Set) error {
	r.scratch.Barrier(func(c *engine.Exclusive) {
		c.SetLoading(true)
		c.Flush(command.AllDatabases)
		r.scratch.Services.Libraries.FlushLibraries()
	})
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	wanted := func(key []byte) bool { return slots.Has(slot.Of(key)) }
	err := r.files.Read(aof.Reader{
		Snapshot: func(in *bufio.Reader) (snapshot.Summary, error) {
			return r.snapshots.Load(ctx, in, snapshot.LoadOptions{KeepExpired: true, Only: wanted, Progress: func(int64) { r.checkSize(fail) }})
		},
		Commands: func(int64) aof.Apply {
			replayer := r.scratch.Sessions.NewReplayer(0)
			var kept resp.Writer
			return func(block []byte, _ int64) error {
				kept.Reset()
				err := r.eachCommand(block, func(c effect) { c.writeIf(&kept, wanted) })
				if err == nil {
					err = replayer.Apply(kept.Buf)
				}
				// A restart, too, goes on past a command that does not fit what its keys hold.
				if err != nil && !session.BlamesData(err) {
					return err
				}
				r.checkSize(fail)
				return context.Cause(ctx)
			}
		},
	})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return unloadable{err}
	}
	return d.addSnapshot(ctx, r.snapshots, snapshot.WriteOptions{}, r.list)
}

func (r *replay) checkSize(fail func(error)) {
	r.scratch.Barrier(func(c *engine.Exclusive) {
		for _, s := range c.Shards() {
			if s.Footprint() > r.limitBytes {
				fail(errTooLarge)
			}
		}
	})
}

// findUnits divides the slots as finely as the AOF's commands allow.
func (r *replay) findUnits(ctx context.Context) ([][]slot.Slot, error) {
	ties := newTies()
	err := r.files.Read(aof.Reader{
		Snapshot: rdb.Check,
		Commands: func(int64) aof.Apply {
			return func(block []byte, _ int64) error { return errors.Join(r.eachCommand(block, ties.add), ctx.Err()) }
		},
	})
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		return nil, unloadable{err}
	}
	return ties.units(), nil
}

func (r *replay) eachCommand(block []byte, visit func(effect)) error {
	parser := resp.Parser{MaxBulkBytes: math.MaxInt64}
	var c effect
	for len(block) > 0 {
		args, size, err := parser.Next(block, c.args[:0])
		if size == 0 {
			return errors.Join(errors.New("a command is cut short"), err)
		}
		c.args, c.text, block = args, block[:size], block[size:]
		if len(args) == 0 {
			continue
		}
		c.row, err = r.scratch.Commands.ResolveOriginal(args)
		if err != nil {
			return err
		}
		c.keys = c.row.Keys.Indexes(c.keys[:0], args)
		visit(c)
	}
	return nil
}

// unloadable is a fault in the files, which a restart would meet too.
type unloadable struct{ error }
