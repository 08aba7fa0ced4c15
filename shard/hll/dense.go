package hll

const (
	denseSize = headerSize + registerCount*rankBits/8
	rankMask  = 1<<rankBits - 1

	// Four registers fill three bytes exactly, so none straddles two such groups.
	groupRegisters = 4
	groupBytes     = 3
)

func (s Sketch) group(index int) (bytes []byte, word uint32) {
	bytes = s[headerSize+index/groupRegisters*groupBytes:][:groupBytes]
	return bytes, uint32(bytes[0]) | uint32(bytes[1])<<8 | uint32(bytes[2])<<16
}

func (s Sketch) raiseDense(index int, rank uint8) bool {
	bytes, word := s.group(index)
	shift := index % groupRegisters * rankBits
	if word>>shift&rankMask >= uint32(rank) {
		return false
	}
	word = word&^(rankMask<<shift) | uint32(rank)<<shift
	bytes[0] = byte(word)
	bytes[1] = byte(word >> 8)
	bytes[2] = byte(word >> 16)
	return true
}

func (s Sketch) eachDense(visit func(index int, rank uint8)) {
	for first := 0; first < registerCount; first += groupRegisters {
		_, word := s.group(first)
		for i := range groupRegisters {
			visit(first+i, uint8(word>>(i*rankBits)&rankMask))
		}
	}
}

// ToDense returns a dense copy of a sparse sketch, or s itself if it is corrupt.
func (s Sketch) ToDense() (Sketch, error) {
	converted := make(Sketch, denseSize)
	copy(converted, s[:headerSize])
	converted[encodingAt] = dense
	err := s.eachRun(func(first int, r run) {
		for index := first; r.rank != 0 && index < first+r.length; index++ {
			converted.raiseDense(index, r.rank)
		}
	})
	if err != nil {
		return s, err
	}
	return converted, nil
}
