package arrays

import (
	"math/bits"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/shard/array"
)

// ARINFO describes an array in the terms of Redis's layout, which darter does not share. So its
// figures are worked out from the indexes that are set, as if Redis had just loaded the array.

const (
	// Redis lists slices in a flat directory until one is beyond blockSlices, and then in blocks of that many.
	blockSlices = 2048
	// These are the least room that it makes for blocks, and in each kind of slice.
	minBlocks      = 4
	minSparseSlots = 4
	minDenseSlots  = 8

	minSliceSize = 256
	maxSliceSize = 65536
)

// slicing holds the settings that ARINFO reads.
type slicing struct{ size, maxSparse *config.Int }

func declareSlicing(settings *config.Table) slicing {
	return slicing{
		size: settings.PowerOfTwo(config.Spec{
			Name: "array-slice-size", Default: "4096",
			Help: "How many indexes ARINFO counts as one slice. It does not change how an array is stored.",
		}, minSliceSize, maxSliceSize),
		maxSparse: settings.Int(config.Spec{
			Name: "array-sparse-kmax", Default: "10",
			Help: "The most elements in a slice that ARINFO calls sparse. It does not change how an array is stored.",
		}, 0, 256),
	}
}

// layout sums up an array's slices.
type layout struct {
	sliceSize                     uint64
	lastSlice, blocks             uint64
	dense, denseSlots, denseCount uint64
	sparse, sparseSlots           uint64
}

func ceilPowerOfTwo(n uint64) uint64 { return 1 << bits.Len64(n-1) }

func (s slicing) measure(a *array.Array) layout {
	l := layout{sliceSize: uint64(s.size.Get())}
	maxSparse := uint64(s.maxSparse.Get())
	for slice := range a.Slices(l.sliceSize) {
		number, count := slice.First/l.sliceSize, uint64(slice.Count)
		if l.blocks == 0 || number/blockSlices != l.lastSlice/blockSlices {
			l.blocks++
		}
		l.lastSlice = number
		if count <= maxSparse {
			l.sparse++
			l.sparseSlots += min(max(ceilPowerOfTwo(count), minSparseSlots), maxSparse)
		} else {
			l.dense++
			l.denseCount += count
			l.denseSlots += max(ceilPowerOfTwo(slice.Last-slice.First+1), minDenseSlots)
		}
	}
	return l
}

func (l *layout) directory() (size, blocks uint64) {
	if l.lastSlice < blockSlices {
		return ceilPowerOfTwo(l.lastSlice + 1), 0
	}
	return max(ceilPowerOfTwo(l.blocks), minBlocks), l.blocks
}

func (s slicing) arinfo(c *command.Call) error {
	full := len(c.Args) == 3 && c.Is(2, "full")
	if len(c.Args) > 2 && !full {
		return command.ErrSyntax
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	if a.Count() == 0 {
		return command.ErrNoSuchKey
	}
	mark, fields := c.Reply.Mark(), 0
	integer := func(name string, n uint64) {
		fields++
		c.Reply.String(name)
		replyIndex(c.Reply, n)
	}
	average := func(name string, sum, count uint64) {
		fields++
		c.Reply.String(name)
		c.Reply.Double(float64(sum) / float64(max(count, 1)))
	}
	l, cursor := s.measure(&a), a.Cursor()
	if cursor > array.MaxIndex {
		cursor = 0
	}
	directorySize, blocks := l.directory()
	integer("count", uint64(a.Count()))
	integer("len", a.Length())
	integer("next-insert-index", cursor)
	integer("slices", l.dense+l.sparse)
	integer("directory-size", directorySize)
	integer("super-dir-entries", blocks)
	integer("slice-size", l.sliceSize)
	if full {
		integer("dense-slices", l.dense)
		integer("sparse-slices", l.sparse)
		average("avg-dense-size", l.denseSlots, l.dense)
		average("avg-dense-fill", l.denseCount, l.denseSlots)
		average("avg-sparse-size", l.sparseSlots, l.sparse)
	}
	return c.Reply.Before(mark, func() { c.Reply.Map(fields) })
}
