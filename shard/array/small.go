package array

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/pagepool"
)

// small is a view of an array in its key's record: a byte with the count, a varint with the
// cursor, and a run. An array without elements has no bytes at all.
type small struct {
	count    int
	cursor   uint64
	runStart int
	run      run
}

const cursorOffset = 1

func (a *Array) small() small {
	bytes := a.holder.Bytes()
	if len(bytes) == 0 {
		return small{}
	}
	cursor, n := binary.Uvarint(bytes[cursorOffset:])
	return small{int(bytes[0]), cursor, cursorOffset + n, bytes[cursorOffset+n:]}
}

func (a *Array) editSmall(s small, e *edit) {
	switch count := s.count + e.entries; {
	case count == 0:
		a.holder.SetBytes(nil)
	case s.count == 0:
		room := a.holder.Splice(0, 0, cursorOffset+1+e.size())
		room[0], room[cursorOffset] = 1, 0
		e.fill(room[cursorOffset+1:])
	default:
		e.fill(a.holder.Splice(s.runStart+e.offset, e.remove, e.size()))
		a.holder.Bytes()[0] = byte(count)
	}
}

// unpack moves a small array to the Go heap.
func (a *Array) unpack(s small) {
	l := &large{cursor: s.cursor}
	if s.count > 0 {
		l.insert(position{}, newPage(pagepool.Clone(s.run)))
	}
	a.holder.SetObject(l)
	a.large = l
}

// packIfShrunk moves a large array back into its record, once it is well within the bounds of one run.
func (a *Array) packIfShrunk() {
	l := a.large
	if l.count > runEntries/2 || l.usedBytes > runBytes/2 {
		return
	}
	var bytes run
	if l.count > 0 {
		bytes = binary.AppendUvarint([]byte{byte(l.count)}, l.cursor)
	}
	var base uint64
	for p := range l.pages {
		bytes = bytes.joined(base, p.run, spot{})
		base = p.last + 1
	}
	a.holder.SetBytes(bytes)
	a.large = nil
}
