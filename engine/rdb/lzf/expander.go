package lzf

// MaxItemBytes is the length of the longest item of compressed data.
const MaxItemBytes = 1 + maxLiteral

// partBytes is about how much an Expander returns at a time.
const partBytes = 64 << 10

// Expander decompresses data of any length in parts. The zero value is ready.
type Expander struct {
	// window ends with the latest output, to which matches refer.
	window []byte
}

// Next expands some whole items from the start of src. It returns their output, which is valid
// until the next call, and how much of src they were. That is 0 if src has no whole item.
func (x *Expander) Next(src []byte) (part []byte, used int, sound bool) {
	if x.window == nil {
		x.window = make([]byte, 0, maxDistance+partBytes+maxMatch)
	}
	out := append(x.window[:0], x.window[max(len(x.window)-maxDistance, 0):]...)
	start := len(out)
	for used < len(src) && len(out)-start < partBytes {
		item := src[used:]
		first := int(item[0])
		size := itemBytes(first)
		if size > len(item) {
			break
		}
		used += size
		if first < maxLiteral {
			out = append(out, item[1:size]...)
			continue
		}
		end := len(out) + first>>5 + 2
		if size == 3 {
			end += int(item[1])
		}
		from := len(out) - (first&31<<8 | int(item[size-1])) - 1
		if from < 0 {
			return nil, 0, false
		}
		// A match may overlap its own output.
		for len(out) < end {
			out = append(out, out[from:min(len(out), from+end-len(out))]...)
		}
	}
	x.window = out
	return out[start:], used, true
}

// itemBytes returns the length of the item that starts with a byte.
func itemBytes(first int) int {
	switch {
	case first < maxLiteral:
		return first + 2
	case first>>5 == 7:
		return 3
	}
	return 2
}

// Reset makes the expander ready for other data.
func (x *Expander) Reset() { x.window = x.window[:0] }
