package str

import (
	"errors"
	"runtime"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/record"
)

// pieceBytes is the length of each piece of a frozen string but the last.
const pieceBytes = frozen.MaxChangeable

// Large is a string that lives apart from its record. Whoever makes one must Store or Release it.
type Large struct {
	*block
	length int
	// lost frees the block if the string is dropped without a Release.
	lost runtime.Cleanup

	// frozen is the latest snapshot's view of the first frozenLength bytes.
	frozen       *frozen.Value
	frozenLength int
}

// New returns a string of a length above MaxInRecord, with undefined contents. Its error is an *arena.Exhausted.
func New(length int) (*Large, error) {
	if err := checkLength(length); err != nil {
		return nil, err
	}
	b, err := allocate(length)
	if err != nil {
		return nil, err
	}
	l := &Large{block: b, length: length}
	l.lost = runtime.AddCleanup(l, (*block).release, b)
	return l, nil
}

func checkLength(length int) error {
	if length > record.MaxBytes {
		return &arena.Exhausted{Bytes: length, Cause: errors.New("a value cannot exceed 4 GB")}
	}
	return nil
}

func mustMake(length int) *Large {
	l, err := New(length)
	if err != nil {
		panic(err)
	}
	return l
}

// Zeros is New for a string of zeros. It panics as an arena does.
func Zeros(length int) *Large {
	l := mustMake(length)
	l.zero(0, length)
	return l
}

// zero clears bytes beyond the string's end. Those of a mapping are zero
// already, and take no memory for as long as nothing writes to them.
func (l *Large) zero(from, to int) {
	if !l.isMapping() {
		clear(l.mem[from:to])
	}
}

// Store makes the string a key's value, whatever that was. If that fails, it releases the string.
func (l *Large) Store(cell *shard.Cell, deadline int64) { cell.Replace(shard.String, l, deadline) }

// Contents returns the string. Only its maker may write to it, and only before Store.
func (l *Large) Contents() []byte { return l.mem[:l.length:l.length] }

// Len returns the length of the string.
func (l *Large) Len() int { return l.length }

// Bytes returns the memory that the string holds. Room to grow counts only as far as it can be resident.
func (l *Large) Bytes() int {
	if l.isMapping() {
		return min(len(l.mem), roundUp(l.length, hugePageBytes))
	}
	return len(l.mem)
}

// Clone returns a copy. It panics as an arena does.
func (l *Large) Clone() shard.Object {
	clone := mustMake(l.length)
	copy(clone.mem, l.Contents())
	return clone
}

// Release gives up the string. Its memory goes once no snapshot needs it.
func (l *Large) Release() {
	l.lost.Stop()
	l.release()
	l.block, l.frozen = nil, nil
}

// Freeze lists the string's pieces, which are numbered from 1 on.
func (l *Large) Freeze(pieces *frozen.Value) {
	l.frozen, l.frozenLength = pieces, l.length
	pieces.Expect(l.length/pieceBytes + 1)
	for at := 0; at < l.length; at += pieceBytes {
		pieces.Add(l.mem[at:min(at+pieceBytes, l.length)])
	}
	l.holders.Add(1)
	pieces.WhenUnshared(l.release)
}

// isFrozen reports whether a snapshot may still read the block.
func (l *Large) isFrozen() bool {
	if l.frozen != nil && l.holders.Load() == 1 {
		l.frozen = nil
	}
	return l.frozen != nil
}

// prepare makes a range of bytes part of the string, and free to change.
func (l *Large) prepare(from, to int) {
	if to > len(l.mem) {
		l.grow(to)
	}
	if to > l.length {
		l.zero(l.length, to)
		l.length = to
	}
	if !l.isFrozen() {
		return
	}
	for at := from; at < min(to, l.frozenLength); at = roundUp(at+1, pieceBytes) {
		piece := frozen.Piece(at/pieceBytes + 1)
		l.frozen.Preserve(&piece)
	}
}

// grow leaves room for an eighth more, so that repeated appends cost linear time.
func (l *Large) grow(length int) {
	if err := checkLength(length); err != nil {
		panic(err)
	}
	size := max(length, l.length+l.length/8)
	if size > arena.MaxRunBytes {
		// Linux moves a mapping of whole huge pages without splitting them.
		size = roundUp(size, hugePageBytes)
	}
	l.move(size)
}

// move gives the string a block of at least a size.
func (l *Large) move(size int) {
	var err error
	resize := func() []byte {
		err = l.resize(size, l.length)
		return l.mem
	}
	if l.isFrozen() {
		l.frozen.Relocate(l.mem, resize)
	} else {
		resize()
	}
	if err != nil {
		panic(err)
	}
}

// canBecome reports whether the block should be reused for another string.
func (l *Large) canBecome(length int) bool {
	switch {
	case l.isFrozen():
		return false
	case l.isMapping() && length > len(l.mem):
		return resizesInPlace && length <= record.MaxBytes
	case l.isMapping():
		// Giving back much of a mapping would take the shard long.
		return length > arena.MaxRunBytes && len(l.mem)-length <= arena.MaxRunBytes
	}
	return arena.Fit(length) == len(l.mem)
}

// overwrite replaces the string with one that fits its block.
func (l *Large) overwrite(value []byte) {
	if l.isMapping() && len(value) < l.length {
		l.shorten(len(value))
		clear(l.mem[len(value):min(l.length, len(l.mem))])
	}
	l.length = copy(l.mem, value)
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
