package replication

const (
	blockBytes = 64 << 10
	// maxSpareBlocks lets a steady stream reuse its memory.
	maxSpareBlocks = 32
)

// stream holds the bytes between two offsets, once for the backlog and all replicas.
type stream struct {
	start, end int64
	base       int64 // the offset of the first block's first byte
	blocks     []*[blockBytes]byte
	spare      []*[blockBytes]byte
}

func streamAt(offset int64) stream { return stream{start: offset, end: offset, base: offset} }

func (s *stream) append(data []byte) {
	for len(data) > 0 {
		at := s.end - s.base
		if int(at/blockBytes) == len(s.blocks) {
			s.addBlock()
		}
		n := copy(s.blocks[at/blockBytes][at%blockBytes:], data)
		s.end += int64(n)
		data = data[n:]
	}
}

func (s *stream) addBlock() {
	if last := len(s.spare) - 1; last >= 0 {
		s.blocks = append(s.blocks, s.spare[last])
		s.spare[last] = nil
		s.spare = s.spare[:last]
	} else {
		s.blocks = append(s.blocks, new([blockBytes]byte))
	}
}

// read appends up to limit bytes from an offset that the stream holds.
func (s *stream) read(buf []byte, from int64, limit int) []byte {
	for to := min(s.end, from+int64(limit)); from < to; {
		at := from - s.base
		piece := s.blocks[at/blockBytes][at%blockBytes:]
		piece = piece[:min(int64(len(piece)), to-from)]
		buf = append(buf, piece...)
		from += int64(len(piece))
	}
	return buf
}

// trim forgets the bytes before an offset.
func (s *stream) trim(before int64) {
	for s.start = max(s.start, before); s.start-s.base >= blockBytes; s.base += blockBytes {
		if len(s.spare) < maxSpareBlocks {
			s.spare = append(s.spare, s.blocks[0])
		}
		s.blocks[0] = nil
		s.blocks = s.blocks[1:]
	}
}

func (s *stream) memory() int64 { return int64(len(s.blocks)+len(s.spare)) * blockBytes }
