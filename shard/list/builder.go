package list

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// Builder builds a list apart from any key. It is for one that is too long for its record,
// whatever the limits. The zero value is an empty list.
type Builder struct{ chain *chain }

// Push adds an element at the tail.
func (b *Builder) Push(element []byte) {
	if b.chain == nil {
		b.chain = &chain{quicklist: true}
	}
	b.chain.push(Tail, element)
}

// Object returns the list, which must have an element, for a cell of kind shard.List.
func (b *Builder) Object() shard.Object { return b.chain }

// Fill gives an empty list its elements, which are packed entries, with less copying than Push.
func (l List) Fill(elements []byte) {
	count, used := 0, 0
	for element := range packed.All(elements) {
		count++
		used += entrySize(len(element))
	}
	if count == 0 || used > smallBytes {
		for element := range packed.All(elements) {
			l.Push(Tail, element)
		}
		return
	}
	value := l.cell.Splice(0, 0, headerBytes+used)
	s := small{run: run{buf: value[headerBytes:]}, quicklist: !l.limits.allow(count, used)}
	for element := range packed.All(elements) {
		s.push(Tail, element, entrySize(len(element)))
	}
	s.putHeader(value)
}
