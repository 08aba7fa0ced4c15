package zset

import (
	"math"
	"slices"
)

// Scan visits about count members from a cursor on, and returns the next cursor.
// A scan starts and ends with cursor 0. It visits once every member that is in
// the set throughout. A listpack is visited whole, and in order.
func (z ZSet) Scan(cursor uint64, count int, visit func(member []byte, score float64)) uint64 {
	if !IsSkiplist(z.cell) {
		for member, score := range z.All() {
			visit(member, score)
		}
		return 0
	}
	if l := z.large(); l != nil {
		return l.scan(cursor, count, visit)
	}
	return z.small().scan(cursor, count, visit)
}

// scan goes by hashes as a large set's does, so a cursor outlives a change of form.
func (s small) scan(cursor uint64, count int, visit func([]byte, float64)) (next uint64) {
	ahead := make([]uint64, 0, maxPackedMembers)
	for member := range s.all {
		if hash := uint64(hashOf(member)); hash >= cursor {
			ahead = append(ahead, hash)
		}
	}
	last := uint64(math.MaxUint32)
	if count < len(ahead) {
		slices.Sort(ahead)
		last = ahead[max(count, 1)-1]
	}
	for member, score := range s.all {
		if hash := uint64(hashOf(member)); cursor <= hash && hash <= last {
			visit(member, score)
		}
	}
	return (last + 1) & math.MaxUint32
}
