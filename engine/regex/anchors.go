package regex

// side is what lies just before or just after a place in a text.
type side uint8

const (
	edge side = iota // the text starts or ends there
	word
	other
)

func sideOf(c byte) side {
	if wordBytes.has(c) {
		return word
	}
	return other
}

func atStart(before, _ side) bool         { return before == edge }
func atEnd(_, after side) bool            { return after == edge }
func atWordStart(before, after side) bool { return before != word && after == word }
func atWordEnd(before, after side) bool   { return before == word && after != word }

// atBoundary holds at both edges, as in Redis, even if no word is there.
func atBoundary(before, after side) bool  { return before != after || before == edge }
func offBoundary(before, after side) bool { return !atBoundary(before, after) }
