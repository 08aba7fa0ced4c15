// Package valuetypes adds a value type that the server has never heard of, by one
// registration, and checks that everything which is not specific to a type works with it.
package valuetypes

import (
	"math"
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/frozen"
)

// A tape is a run of bytes that may be empty. A short one is packed in its record,
// and a long one is a reel. It is saved as a module's type, a piece at a time.

const (
	tapeModule  = "tape-test"
	tapeSetting = "tape-max-packed-bytes"
	pieceBytes  = 1000
)

var (
	tapeCategory = command.NewCategory("tape")
	tapeEvents   = command.NewEventClass('p')
	tapeKind     = command.RegisterType(tapeType())
)

func tapeType() command.ValueType {
	return command.ValueType{
		Name: "Tape-v1",
		Encoding: func(cell *shard.Cell) string {
			if cell.Object() != nil {
				return "reel"
			}
			return "packed"
		},
		Events:   tapeEvents,
		Commands: tapeCategory,
		Empty:    command.KeepWhenEmpty,
		Prefetch: command.PrefetchValue,
		Waiters:  command.Awaited,
		Limits:   func(settings *config.Table) any { return settings.IntValue(tapeSetting) },
		Codec: rdb.Codec{
			Module: tapeModule, Writes: rdb.Always(rdb.TypeModule),
			Save: saveTape, Freeze: freezeTape, Skip: skipTape, Load: loadTape, Store: rdb.StoreDraft, Digest: digestTape,
		},
	}
}

type reel struct{ data []byte }

func (r *reel) Len() int            { return len(r.data) }
func (r *reel) Bytes() int          { return cap(r.data) }
func (r *reel) Clone() shard.Object { return &reel{slices.Clone(r.data)} }

func contents(tape draft.Holder) []byte {
	if r, ok := tape.Object().(*reel); ok {
		return r.data
	}
	return tape.Bytes()
}

func extend(tape draft.Holder, more []byte, maxPacked int64) {
	if r, ok := tape.Object().(*reel); ok {
		r.data = append(r.data, more...)
		tape.Touch()
	} else if packed := tape.Bytes(); int64(len(packed)+len(more)) > maxPacked {
		tape.SetObject(&reel{slices.Concat(packed, more)})
	} else {
		copy(tape.Splice(len(packed), 0, len(more)), more)
	}
}

func saveTape(e *rdb.Encoder, cell *shard.Cell) rdb.Steps {
	rest := contents(cell)
	e.Length(rdb.ModuleID(tapeModule, 1))
	e.Count((len(rest) + pieceBytes - 1) / pieceBytes)
	if len(rest) == 0 {
		return nil
	}
	return func() bool {
		n := min(len(rest), pieceBytes)
		e.String(rest[:n])
		rest = rest[n:]
		return len(rest) == 0
	}
}

// freezeTape has nothing to preserve later, since a reel only grows at its end.
func freezeTape(cell *shard.Cell, value *frozen.Value, _ rdb.Format) func(*rdb.Encoder) {
	count := 0
	for piece := range slices.Chunk(contents(cell), pieceBytes) {
		value.Add(piece)
		count++
	}
	return func(e *rdb.Encoder) {
		e.Length(rdb.ModuleID(tapeModule, 1))
		e.Count(count)
		for piece, found := value.Next(); found; piece, found = value.Next() {
			e.String(piece)
		}
	}
}

// pieces passes over the module's ID, and returns how many pieces follow.
func pieces(in *rdb.Cursor) uint64 {
	in.Length()
	return in.Length()
}

func skipTape(in *rdb.Cursor, _ rdb.Type) {
	for range pieces(in) {
		in.SkipString()
	}
}

func loadTape(d *rdb.Decoder, _ rdb.Type) int {
	for range pieces(d.In()) {
		piece := d.NextString()
		if len(piece) > pieceBytes {
			rdb.Failf("a piece of a tape has %d bytes", len(piece))
		}
		extend(d.Draft(), piece, rdb.LimitsOf[int64](d))
	}
	return len(contents(d.Draft()))
}

func digestTape(g *rdb.Digester, d *rdb.Decoder, _ rdb.Type) uint64 {
	for range pieces(d.In()) {
		g.Text(d.NextString())
	}
	return 0
}

func registerTapeCommands(table *command.Table) {
	maxPacked := table.Config.Int(config.Spec{Name: tapeSetting, Default: "64", Help: "The longest tape that is packed."}, 0, math.MaxInt64)
	add := func(c *command.Call) error {
		cell, err := c.Edit(c.Args[1], tapeKind)
		if err != nil {
			return err
		}
		extend(cell, c.Args[2], maxPacked.Get())
		return c.Reply.OK()
	}
	get := func(c *command.Call) error {
		cell, err := c.Read(c.Args[1], tapeKind)
		if err != nil {
			return err
		}
		return c.Reply.Bulk(contents(cell))
	}
	await := func(c *command.Call) error {
		if !c.ReadAny(c.Args[1]).Exists() {
			return c.Block(command.Wait{Keys: c.Args[1:], Kind: tapeKind})
		}
		return get(c)
	}
	table.Register(command.Family{Name: "tape", ACL: tapeCategory},
		&command.Row{Name: "tape.add", Arity: 3, Flags: command.Write | command.Grows, Keys: command.FirstKey, Event: "tape.add", Run: add},
		&command.Row{Name: "tape.get", Arity: 2, Flags: command.ReadOnly, Keys: command.FirstKey, Run: get},
		&command.Row{Name: "tape.await", Arity: 2, Flags: command.ReadOnly | command.Blocking, Keys: command.FirstKey, Run: await},
	)
}
