package frozen

// Spill has the keeper store about so many bytes of the pieces that are due, and reports
// whether there may be more. One goroutine at a time may call it, beside the reader.
func (v *Value) Spill(bytes int) (more bool, err error) {
	for bytes > 0 {
		n, data := v.nextToSpill()
		if n == 0 {
			return false, nil
		}
		at, err := v.keeper.Store(data)
		if err != nil {
			return false, err
		}
		v.markStored(n, at)
		bytes -= len(data) + 1
	}
	return true, nil
}

// nextToSpill returns a piece whose bytes can no longer change.
func (v *Value) nextToSpill() (Piece, []byte) {
	v.mu.Lock()
	defer v.unlock()
	for len(v.held) > 0 {
		n := v.held[len(v.held)-1]
		v.held = v.held[:len(v.held)-1]
		if p := v.piece(n); p.state < stored {
			return n, p.bytes()
		}
	}
	// The sweep starts at the end, since the reader is about to take the first pieces anyway.
	for v.orphaned && v.swept < len(v.pieces) {
		n := Piece(len(v.pieces) - v.swept)
		v.swept++
		p := v.piece(n)
		if p.state != shared {
			continue
		}
		if p.size > MaxChangeable {
			v.own(p, kept)
		} else {
			v.own(p, copied)
		}
		return n, p.bytes()
	}
	return 0, nil
}

func (v *Value) markStored(n Piece, at int64) {
	v.mu.Lock()
	defer v.unlock()
	if p := v.piece(n); p != nil && p.state < stored {
		p.at = at
		v.move(p, stored)
	}
}
