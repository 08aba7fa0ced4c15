package hyperloglog

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hll"
)

const (
	errNotSketch = resp.Error("WRONGTYPE Key is not a valid HyperLogLog string value.")
	errCorrupt   = resp.Error("INVALIDOBJ Corrupted HLL object detected")

	// scratchBytes holds a sparse sketch under the default limit.
	scratchBytes = 3072
)

// sketchOf returns the sketch in a key, or nil if the key is missing.
func sketchOf(cell *shard.Cell) (hll.Sketch, error) {
	if !cell.Expect(shard.String) {
		return nil, command.ErrWrongType
	}
	sketch := hll.Sketch(cell.Bytes())
	if cell.Exists() && !sketch.Valid() {
		return nil, errNotSketch
	}
	return sketch, nil
}

// editable returns a sketch to change and then save: a new one for a missing key,
// a dense one in place, and a sparse one as a copy, since it may grow or prove corrupt.
func editable(cell *shard.Cell, scratch []byte) (sketch hll.Sketch, inPlace bool, err error) {
	sketch, err = sketchOf(cell)
	switch {
	case err != nil:
		return nil, false, err
	case sketch == nil:
		return hll.New(scratch), false, nil
	case sketch.Dense():
		return sketch, true, nil
	}
	return append(scratch, sketch...), false, nil
}

func save(cell *shard.Cell, sketch hll.Sketch, inPlace bool) {
	sketch.ForgetCount()
	if inPlace {
		cell.Touch()
	} else {
		cell.SetBytes(sketch)
	}
}

func (h *commands) pfadd(c *command.Call) error {
	cell := c.EditAny(c.Args[1])
	var scratch [scratchBytes]byte
	sketch, inPlace, err := editable(cell, scratch[:0])
	if err != nil {
		return err
	}
	changed, limit := !cell.Exists(), int(h.sparseMaxBytes.Get())
	for _, element := range c.Args[2:] {
		var raised bool
		sketch, raised, err = sketch.Add(element, limit)
		if err != nil {
			return errCorrupt
		}
		changed = changed || raised
	}
	if changed {
		save(cell, sketch, inPlace)
	}
	return c.Reply.Bit(changed)
}

func (h *commands) pfmerge(c *command.Call) error {
	var union hll.Union
	if err := gather(c, &union); err != nil {
		return err
	}
	cell := c.EditAny(c.Args[1])
	sketch, inPlace, err := editable(cell, nil)
	if err != nil {
		return err
	}
	sketch, err = union.AddTo(sketch, int(h.sparseMaxBytes.Get()))
	if err != nil {
		return errCorrupt
	}
	save(cell, sketch, inPlace)
	return c.Reply.OK()
}

func pfcount(c *command.Call) error {
	if len(c.Args) > 2 {
		return countUnion(c)
	}
	sketch, err := sketchOf(c.ReadAny(c.Args[1]))
	if err != nil {
		return err
	}
	if sketch == nil {
		return c.Reply.Int(0)
	}
	count, cached := sketch.CachedCount()
	if !cached {
		count, err = sketch.Count()
		if err != nil {
			return errCorrupt
		}
		// The cache is part of the string that GET returns, so filling it is a write,
		// which a replica leaves to its primary.
		if !c.Follows() || c.Replaying() {
			c.EditAny(c.Args[1]).Touch()
			sketch.CacheCount(count)
		}
	}
	return c.Reply.Int(int64(count))
}

func countUnion(c *command.Call) error {
	var union hll.Union
	if err := gather(c, &union); err != nil {
		return err
	}
	return c.Reply.Int(int64(union.Count()))
}

// gather includes every key of the command in a union.
func gather(c *command.Call, union *hll.Union) error {
	for _, key := range c.Args[1:] {
		sketch, err := sketchOf(c.ReadAny(key))
		if err != nil {
			return err
		}
		if sketch != nil && union.Include(sketch) != nil {
			return errCorrupt
		}
	}
	return nil
}
