package frozen

import "unsafe"

// These are for a value that is one block of memory outside the Go heap. Its pieces must
// be at most MaxChangeable, so that nobody reads them in place, and it may not call Keep.

// WhenUnshared has a function called, once and on any goroutine, when no piece is read from the live
// value any more. Like Add, it must come before the value is handed to its reader.
func (v *Value) WhenUnshared(do func()) { v.unshared = do }

// Relocate keeps the reader out while a function moves the block, and returns where it now is.
func (v *Value) Relocate(block []byte, move func() []byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	from := uintptr(unsafe.Pointer(&block[0]))
	moved := move()
	for i := range v.pieces {
		if p := &v.pieces[i]; p.state == shared {
			p.data = &moved[uintptr(unsafe.Pointer(p.data))-from]
		}
	}
}
