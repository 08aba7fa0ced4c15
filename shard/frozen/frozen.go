package frozen

import (
	"bytes"
	"slices"
	"sync"
	"unsafe"
)

// MaxChangeable is the size of the largest piece that may change. A larger one, such as a page
// with one huge element, is read where it is. Its type must replace it, and never write to it.
const MaxChangeable = 64 << 10

// Piece is the number of a piece. The zero Piece is none, and needs no call.
type Piece uint32

// Keeper answers for the pieces that a value holds by itself. Any goroutine may call it.
type Keeper interface {
	// Holds reports a change in the bytes that were copied, and in those that were taken over.
	Holds(copied, kept int64)
	// Store puts bytes out of memory, and Load reads them back.
	Store(data []byte) (at int64, err error)
	Load(into []byte, at int64) error
}

type state uint8

const (
	shared state = iota // with the live value
	copied
	kept
	stored
	finished
)

type piece struct {
	data  *byte
	at    int64 // where it is stored
	size  uint32
	state state
}

func (p *piece) bytes() []byte { return unsafe.Slice(p.data, p.size) }

// Value is a frozen value.
type Value struct {
	keeper Keeper

	mu     sync.Mutex
	pieces []piece
	// held lists pieces that were copied or kept. Some may have been read since.
	held []Piece
	// bytes has the total of the pieces in each state.
	bytes [finished + 1]int64
	// orphaned says that shared pieces count as kept. The last swept pieces are no longer shared.
	orphaned bool
	swept    int
	// reported is what the keeper has been told of.
	reported struct{ copied, kept int64 }
	unshared func() // see WhenUnshared

	// These belong to the reader.
	next   Piece
	buffer []byte
	err    error
}

// New returns a value without pieces.
func New(keeper Keeper) *Value { return &Value{keeper: keeper} }

// Expect makes room for a number of further pieces.
func (v *Value) Expect(pieces int) { v.pieces = slices.Grow(v.pieces, pieces) }

// Add lists the next piece. It may be called only until the value is handed to its reader.
func (v *Value) Add(data []byte) Piece {
	v.pieces = append(v.pieces, piece{data: unsafe.SliceData(data), size: uint32(len(data))})
	v.bytes[shared] += int64(len(data))
	return Piece(len(v.pieces))
}

// Preserve must come before a change of a piece's bytes. It clears the number, and is quick if that is zero.
func (v *Value) Preserve(n *Piece) {
	if *n != 0 {
		v.take(*n, copied)
		*n = 0
	}
}

// Keep is Preserve for bytes that will never change or be reused.
func (v *Value) Keep(n *Piece) {
	if *n != 0 {
		v.take(*n, kept)
		*n = 0
	}
}

func (v *Value) take(n Piece, as state) {
	v.mu.Lock()
	defer v.unlock()
	p := v.piece(n)
	if p == nil {
		return
	}
	if as == copied && p.size > MaxChangeable {
		panic("frozen: a piece that is read in place was about to change")
	}
	if p.state == shared {
		v.own(p, as)
		v.held = append(v.held, n)
	}
}

// piece returns nil for a number that is not in use.
func (v *Value) piece(n Piece) *piece {
	if n == 0 || int(n) > len(v.pieces) {
		return nil
	}
	return &v.pieces[n-1]
}

func (v *Value) own(p *piece, as state) {
	if as == copied {
		p.data = unsafe.SliceData(bytes.Clone(p.bytes()))
	}
	v.move(p, as)
}

func (v *Value) move(p *piece, to state) {
	v.bytes[p.state] -= int64(p.size)
	v.bytes[to] += int64(p.size)
	p.state = to
	if to >= stored {
		p.data = nil
	}
}

// unlock also tells the keeper what has changed.
func (v *Value) unlock() {
	before := v.reported
	v.reported.copied, v.reported.kept = v.bytes[copied], v.bytes[kept]
	if v.orphaned {
		v.reported.kept += v.bytes[shared]
	}
	now := v.reported
	var unshared func()
	if v.bytes[shared] == 0 {
		unshared, v.unshared = v.unshared, nil
	}
	v.mu.Unlock()
	if unshared != nil {
		unshared()
	}
	if now != before {
		v.keeper.Holds(now.copied-before.copied, now.kept-before.kept)
	}
}

// Orphan makes every unread piece due for spilling: for when the key has lost its value, or the
// value is wanted for another snapshot. The type goes on making its calls, if it still has the value.
func (v *Value) Orphan() {
	v.mu.Lock()
	defer v.unlock()
	v.orphaned = true
}

// Shares reports whether any piece is still read from the live value.
func (v *Value) Shares() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.bytes[shared] > 0
}

// Close lets go of every piece. A reader then comes to an early end.
func (v *Value) Close() {
	v.mu.Lock()
	defer v.unlock()
	v.pieces, v.held = nil, nil
	clear(v.bytes[:])
}
