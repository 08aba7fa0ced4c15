package list

// Limits say up to what size a list is called a listpack.
type Limits struct {
	// MaxSize is the setting list-max-listpack-size: a number of elements, or
	// from -1 down to -5 a size from 4 KB up to 64 KB.
	MaxSize int
}

const (
	smallestSizeBytes = 4 << 10
	largestSizeShift  = 4
	// countedBytes bounds a listpack whose limit is a number of elements.
	countedBytes = 8 << 10
)

// allow reports whether count elements with used bytes of entries may be a listpack.
func (l Limits) allow(count, used int) bool {
	if l.MaxSize < 0 {
		return used <= smallestSizeBytes<<min(-(l.MaxSize+1), largestSizeShift)
	}
	return count <= max(l.MaxSize, 1) && used <= countedBytes
}

// isQuicklist reports whether a list that has shrunk is still called a quicklist. As in Redis, that ends at half the limits.
func (l Limits) isQuicklist(was bool, count, used int) bool {
	return was && !l.allow(2*count, 2*used)
}
