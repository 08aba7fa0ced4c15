package list

import "github.com/darterdb/darter/shard"

// Builder builds a list apart from any key. It is for one that is too long for its record,
// whatever the limits. The zero value is an empty list.
type Builder struct{ chain *chain }

// Push adds an element at the tail.
func (b *Builder) Push(element []byte) {
	if b.chain == nil {
		b.chain = new(chain)
	}
	b.chain.push(Tail, element)
}

// Object returns the list, which must have an element, for a cell of kind shard.List.
func (b *Builder) Object() shard.Object { return b.chain }
