package frozen

import "slices"

// Next returns the next piece, which is valid until the next read, and lets go of it. It
// reports false after the last, and also early if the value was closed or a read failed.
func (v *Value) Next() (data []byte, found bool) {
	v.next++
	data, found = v.read(v.next, true)
	if !found {
		v.buffer = nil
	}
	return data, found
}

// Peek is Next for any piece that Next has not reached, and keeps the piece.
func (v *Value) Peek(n Piece) (data []byte, found bool) { return v.read(n, false) }

// Err returns why a piece could not be read back, or nil.
func (v *Value) Err() error { return v.err }

func (v *Value) read(n Piece, finish bool) (data []byte, found bool) {
	v.mu.Lock()
	p := v.piece(n)
	if p == nil || p.state == finished || v.err != nil {
		v.mu.Unlock()
		return nil, false
	}
	was := *p
	if was.state == shared && was.size <= MaxChangeable {
		v.buffer = append(v.buffer[:0], was.bytes()...)
		data = v.buffer
	} else if was.state != stored {
		data = was.bytes()
	}
	if finish {
		v.move(p, finished)
	}
	v.unlock()

	if was.state == stored {
		v.buffer = slices.Grow(v.buffer[:0], int(was.size))[:was.size]
		data = v.buffer
		v.err = v.keeper.Load(data, was.at)
	}
	return data, v.err == nil
}
