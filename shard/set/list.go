package set

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/packed"
)

const (
	listTag = 0
	// outgrownTag starts the list of a set that has been beyond its limits.
	outgrownTag     = 1
	listHeaderBytes = 5
)

// isList tells a packed set that is a list from one of integers.
func isList(small []byte) bool { return small[0] <= outgrownTag }

// list is the packed form of a set of any strings: a tag, a count of four
// bytes, then the members as packed entries. Empty is no bytes.
type list []byte

func (l list) len() int {
	if len(l) == 0 {
		return 0
	}
	return int(binary.LittleEndian.Uint32(l[1:]))
}

func (l list) setLen(length int) { binary.LittleEndian.PutUint32(l[1:], uint32(length)) }

func (l list) outgrown() bool { return len(l) > 0 && l[0] == outgrownTag }

// find returns the offset of a member.
func (l list) find(member []byte) (at int, found bool) {
	at = packed.Find(l, listHeaderBytes, member)
	return at, at >= 0
}

// rankAt returns how many members come before an offset.
func (l list) rankAt(offset int) (rank int) {
	for at := listHeaderBytes; at < offset; rank++ {
		_, at = packed.Next(l, at)
	}
	return rank
}

func (l list) at(rank int) (member []byte) {
	for at := listHeaderBytes; rank >= 0; rank-- {
		member, at = packed.Next(l, at)
	}
	return member
}

// append changes the holder, of which l is the bytes; so does remove.
func (l list) append(holder draft.Holder, member []byte) {
	length, size := l.len(), packed.Size(len(member))
	gap := holder.Splice(len(l), 0, max(listHeaderBytes-len(l), 0)+size)
	if length == 0 {
		gap[0] = listTag
	}
	packed.Put(gap[len(gap)-size:], member)
	list(holder.Bytes()).setLen(length + 1)
}

func (l list) remove(holder draft.Holder, at int) {
	length := l.len()
	if length == 1 {
		holder.Splice(0, len(l), 0)
		return
	}
	_, end := packed.Next(l, at)
	holder.Splice(at, end-at, 0)
	list(holder.Bytes()).setLen(length - 1)
}
