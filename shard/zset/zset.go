package zset

import "github.com/darterdb/darter/shard"

// Limits says how large a set may be and stay packed.
type Limits struct {
	Entries     int // members
	MemberBytes int // length of any one member
}

// maxPackedBytes keeps a packed set well within a record, whatever the Limits.
const maxPackedBytes = 1 << 30

func (l Limits) allow(entries, memberBytes, totalBytes int) bool {
	return entries <= l.Entries && memberBytes <= l.MemberBytes && totalBytes <= maxPackedBytes
}

// ZSet is the sorted set in a cell; a missing key is an empty set. Members that
// it returns are valid until its next change, and must not be passed to one.
type ZSet struct {
	cell   *shard.Cell
	limits Limits
}

// Of returns the sorted set in a cell of kind ZSet. Only Add uses the limits.
func Of(cell *shard.Cell, limits Limits) ZSet { return ZSet{cell, limits} }

// Encoding returns the name that OBJECT ENCODING gives the set in a cell.
func Encoding(cell *shard.Cell) string {
	if cell.Object() != nil {
		return "skiplist"
	}
	return "listpack"
}

func (z ZSet) small() small { return z.cell.Bytes() }

func (z ZSet) large() *large {
	l, _ := z.cell.Object().(*large)
	return l
}

// Len returns the number of members.
func (z ZSet) Len() int {
	if l := z.large(); l != nil {
		return l.Len()
	}
	return z.small().len()
}

// Score returns the score of a member.
func (z ZSet) Score(member []byte) (score float64, ok bool) {
	if l := z.large(); l != nil {
		if z.cell.Masks(member) {
			return 0, false
		}
		return l.score(member)
	}
	found, ok := z.small().find(member)
	return found.score, ok
}

// Rank returns how many members come before a member, and its score.
func (z ZSet) Rank(member []byte) (rank int, score float64, ok bool) {
	if l := z.large(); l != nil {
		return l.rank(member)
	}
	found, ok := z.small().find(member)
	return found.rank, found.score, ok
}

// Remove removes a member, and reports whether it was there.
func (z ZSet) Remove(member []byte) bool {
	if l := z.large(); l != nil {
		if !l.remove(member) {
			return false
		}
		z.cell.Touch()
		if z.cell.Timed() {
			z.cell.ClearElementDeadline(member)
		}
		return true
	}
	found, ok := z.small().find(member)
	if ok {
		cutSmall(z.cell, found.start, found.end, Span{found.rank, found.rank + 1})
	}
	return ok
}

// Scan visits about count members from a cursor on, and returns the next cursor.
// A scan starts and ends with cursor 0. It visits once every member that is in
// the set throughout. A packed set is visited whole.
func (z ZSet) Scan(cursor uint64, count int, visit func(member []byte, score float64)) uint64 {
	if l := z.large(); l != nil {
		return l.scan(cursor, count, visit)
	}
	for member, score := range z.All() {
		visit(member, score)
	}
	return 0
}
