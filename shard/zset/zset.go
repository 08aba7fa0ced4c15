package zset

import "github.com/darterdb/darter/shard"

// Limits says how large a set may be and still be called a listpack. One that has once passed
// them is a skiplist. Those are the names of Redis's forms, and say nothing of how a set is kept
// here. They decide only what a client can see of them: the encoding, a scan, and the sign of a zero.
type Limits struct {
	Entries     int // members
	MemberBytes int // length of any one member
}

func (l Limits) allow(entries, memberBytes int) bool {
	return entries <= l.Entries && memberBytes <= l.MemberBytes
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
	if IsSkiplist(cell) {
		return "skiplist"
	}
	return "listpack"
}

// IsSkiplist reports whether the set in a cell has ever passed its Limits.
func IsSkiplist(cell *shard.Cell) bool {
	if l, ok := cell.Object().(*large); ok {
		return l.skiplist
	}
	return small(cell.Bytes()).skiplist()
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
		packIfShrunk(z.cell, l)
		return true
	}
	found, ok := z.small().find(member)
	if ok {
		cutSmall(z.cell, found.start, found.end, Span{found.rank, found.rank + 1})
	}
	return ok
}
