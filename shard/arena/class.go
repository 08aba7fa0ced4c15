package arena

import "math/bits"

// Size classes are 2 bytes apart up to fineBytes. Each doubling has 16 of them up to
// middleBytes, and 32 from there on.
const (
	fineLog2    = 6
	fineBytes   = 1 << fineLog2
	fineClass   = fineBytes / 2
	middleLog2  = 9
	middleBytes = 1 << middleLog2
	middleClass = fineClass + (middleLog2-fineLog2)*16

	maxSlabLog2  = 18
	maxSlabBlock = 1 << maxSlabLog2
	classCount   = middleClass + (maxSlabLog2-middleLog2)*32 + 1
)

// Fit returns the size of the block that Alloc(size) hands out. Above 512 bytes that adds less
// than a 32nd. Classes grow in proportion, which makes repeated appends cost linear time.
func Fit(size int) int {
	step := 1 << (bits.Len(uint(size-1)|fineBytes/2) - 5)
	if size > middleBytes {
		step /= 2
	}
	return (size + step - 1) &^ (step - 1)
}

// classOf returns the class of a size that Fit returned.
func classOf(size int) int {
	if size <= fineBytes {
		return size >> 1
	}
	log2 := bits.Len(uint(size-1)) - 1
	if size <= middleBytes {
		return fineClass + (log2-fineLog2)*16 + (size-1<<log2)>>(log2-4)
	}
	return middleClass + (log2-middleLog2)*32 + (size-1<<log2)>>(log2-5)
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
	most := min(max(maxSlabBlocks*size/PageBytes, 1), maxSlabPages)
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
