package arena

import "math/bits"

// Size classes are 8 bytes apart up to fineBytes, and 16 up to twice that.
// From there on, each doubling has 1<<stepsLog2 of them.
const (
	fineBytes   = 256
	stepsLog2   = 5
	spacedLog2  = 9
	spacedBytes = 1 << spacedLog2
	spacedClass = fineBytes/8 + (spacedBytes-fineBytes)/16

	maxSlabLog2  = 18
	maxSlabBlock = 1 << maxSlabLog2
	classCount   = spacedClass + (maxSlabLog2-spacedLog2)<<stepsLog2 + 1
)

// Fit returns the size of the block that Alloc(size) hands out. Above 512 bytes that adds less
// than a 32nd. Classes grow in proportion, which makes repeated appends cost linear time.
func Fit(size int) int {
	if size <= fineBytes {
		return (size + 7) &^ 7
	}
	step := 1 << (bits.Len(uint(size-1)|spacedBytes) - 1 - stepsLog2)
	return (size + step - 1) &^ (step - 1)
}

// classOf returns the class of a size that Fit returned.
func classOf(size int) int {
	if size <= fineBytes {
		return size >> 3
	}
	if size <= spacedBytes {
		return fineBytes/8 + (size-fineBytes)>>4
	}
	log2 := bits.Len(uint(size-1)) - 1
	return spacedClass + (log2-spacedLog2)<<stepsLog2 + (size-1<<log2)>>(log2-stepsLog2)
}

const (
	// A slab is emptied in one slice of compaction, so both its blocks and its bytes are bounded.
	maxSlabBlocks = 2048
	maxSlabPages  = 64
	// slabCost is about what the records of a slab take on the Go heap, with their garbage.
	slabCost = 128
)

// slabPages returns the length of the next slab of a class that has so many pages. A long slab wastes
// less at its end, but the class's last slab is partly empty until Shorten. So slabs grow with their class.
func slabPages(size, classPages int) (best int) {
	least := 0
	fewest := (size + PageBytes - 1) / PageBytes
	most := min(maxSlabBlocks*size/PageBytes, maxSlabPages)
	for pages := fewest; pages <= most; pages++ {
		unfilled := (pages*PageBytes - size) / 8
		if best != 0 && unfilled >= least {
			break
		}
		waste := unfilled + (pages*PageBytes%size+slabCost)*(classPages+pages)/pages
		if best == 0 || waste < least {
			best, least = pages, waste
		}
	}
	return best
}
