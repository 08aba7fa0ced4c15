// Package set is the set type: distinct byte strings.
//
// A small set is packed in one of two forms, told apart by the first byte. While
// every member is an integer it is a sorted array; otherwise it is a list in
// order of arrival. A set that has been beyond its [Limits] is a [dict.Dict] for as
// long as its size calls for one, and otherwise a list that is marked as outgrown.
package set

import (
	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/packed"
)

// maxPackedBytes keeps a packed set within a record whatever the limits are.
const maxPackedBytes = 1 << 30

// Limits says how large a set can be and still be called an intset or a listpack, which keep their order.
// Reading needs none.
type Limits struct {
	Integers   int // set-max-intset-entries
	Entries    int // set-max-listpack-entries
	ValueBytes int // set-max-listpack-value
}

// Set is a view of a set, which may be empty.
type Set struct {
	holder draft.Holder
	limits Limits
}

// Of returns the set in a cell, or in a draft to build one in bulk.
func Of(holder draft.Holder, limits Limits) Set { return Set{holder, limits} }

// Encoding returns the name that OBJECT ENCODING gives a set.
func Encoding(holder draft.Holder) string {
	switch ints, words, large := Of(holder, Limits{}).form(); {
	case large != nil || words.outgrown():
		return "hashtable"
	case ints != nil:
		return "intset"
	}
	return "listpack"
}

// form returns the set in the form that it has. All three are nil if it has none yet.
func (s Set) form() (integers, list, *dict.Dict) {
	switch small := s.holder.Bytes(); {
	case len(small) == 0:
		large, _ := s.holder.Object().(*dict.Dict)
		return nil, nil, large
	case isList(small):
		return nil, small, nil
	default:
		return small, nil, nil
	}
}

// Len returns the number of members.
func (s Set) Len() int {
	ints, words, large := s.form()
	if large != nil {
		return large.Len()
	}
	return ints.len() + words.len()
}

// Has reports whether something is a member.
func (s Set) Has(member []byte) (found bool) {
	switch ints, words, large := s.form(); {
	case large != nil:
		_, found = large.Get(member)
		found = found && !draft.Masks(s.holder, member)
	case ints != nil:
		_, found = ints.find(member)
	default:
		_, found = words.find(member)
	}
	return found
}

// Add adds a member, and reports whether it is new.
func (s Set) Add(member []byte) bool { return s.add(member, 1) }

// AddAll adds members, and returns how many are new.
func (s Set) AddAll(members [][]byte) (added int) {
	for _, member := range members {
		if s.add(member, len(members)) {
			added++
		}
	}
	return added
}

// add adds one of a batch of members. A form too small for the batch is skipped.
func (s Set) add(member []byte, batch int) bool {
	ints, words, large := s.form()
	if large == nil {
		if n, isInteger := packed.Integer(member); isInteger && words == nil {
			rank, found := ints.search(n)
			if found {
				return false
			}
			if max(ints.len()+1, batch) <= s.limits.Integers && len(ints) < maxPackedBytes/4 {
				s.insertInteger(ints, rank, n)
				return true
			}
			if ints == nil && s.fitsList(member, batch) {
				words.append(s.holder, member)
				return true
			}
		} else if _, found := words.find(member); found {
			return false
		} else if s.fitsList(member, batch) {
			if ints != nil {
				words = s.convertToList()
			}
			words.append(s.holder, member)
			return true
		}
		if !dict.Needed(ints.len()+words.len()+1, len(words)+len(member)) {
			if ints != nil {
				words = s.convertToList()
			}
			words.append(s.holder, member)
			s.holder.Bytes()[0] = outgrownTag
			return true
		}
		large = s.convertToDict()
	}
	added := large.Set(member, nil)
	if added {
		s.holder.Touch()
	}
	return added
}

func (s Set) insertInteger(ints integers, rank int, n int64) {
	cell := draft.Timed(s.holder)
	if cell == nil {
		ints.insert(s.holder, rank, n)
		return
	}
	cell.MoveElement(ints.len()+1, ints.len(), func() int {
		integers(cell.Bytes()).insert(cell, rank, n)
		return rank
	})
}

// fitsList reports whether a packed set, with one more member, is within the limits of a list.
func (s Set) fitsList(member []byte, batch int) bool {
	ints, words, _ := s.form()
	return max(s.Len()+1, batch) <= s.limits.Entries && !words.outgrown() &&
		max(len(member), ints.longest()) <= s.limits.ValueBytes &&
		ints.len()*maxDigits+len(words)+len(member) <= maxPackedBytes
}

func (s Set) convertToList() list {
	var converted draft.Draft
	for member := range s.All() {
		list(converted.Bytes()).append(&converted, member)
	}
	copy(s.holder.Splice(0, len(s.holder.Bytes()), len(converted.Bytes())), converted.Bytes())
	return s.holder.Bytes()
}

func (s Set) convertToDict() *dict.Dict {
	large := dict.New()
	for member := range s.All() {
		large.Set(member, nil)
	}
	s.holder.SetObject(large)
	return large
}

// repack leaves an empty dictionary as it is, for its key to be deleted.
func (s Set) repack(large *dict.Dict) {
	if large.Len() == 0 {
		return
	}
	words := make(list, listHeaderBytes)
	words[0] = outgrownTag
	words.setLen(large.Len())
	for member := range large.All() {
		words = packed.Append(words, member)
	}
	s.holder.Repack(words)
}

// Remove removes a member, and reports whether it was there.
func (s Set) Remove(member []byte) (found bool) {
	var at, rank int
	timed := draft.Timed(s.holder)
	switch ints, words, large := s.form(); {
	case large != nil:
		if !large.Delete(member) {
			return false
		}
		s.holder.Touch()
		if timed != nil {
			timed.ClearElementDeadline(member)
		}
		if large.Small() {
			s.repack(large)
		}
		return true
	case ints != nil:
		at, found = ints.find(member)
		if found {
			ints.remove(s.holder, at)
		}
		rank = at
	default:
		at, found = words.find(member)
		if timed != nil {
			rank = words.rankAt(at)
		}
		if found {
			words.remove(s.holder, at)
		}
	}
	if found && timed != nil {
		timed.RemovedElements(rank, 1)
	}
	return found
}
