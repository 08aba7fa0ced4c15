package regex

// set is a set of bytes.
type set [4]uint64

// setOf takes the first and last byte of each range in turn.
func setOf(ranges string) (s set) {
	for i := 0; i < len(ranges); i += 2 {
		s.addRange(ranges[i], ranges[i+1])
	}
	return s
}

func (s *set) has(c byte) bool { return s[c/64]>>(c%64)&1 != 0 }

func (s *set) addRange(first, last byte) {
	for c := int(first); c <= int(last); c++ {
		s[c/64] |= 1 << (c % 64)
	}
}

func (s *set) addAll(other set) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s *set) invert() {
	for i := range s {
		s[i] = ^s[i]
	}
}

// addOtherCases knows only the letters of ASCII.
func (s *set) addOtherCases() {
	for lower := byte('a'); lower <= 'z'; lower++ {
		if upper := lower - 'a' + 'A'; s.has(lower) || s.has(upper) {
			s.addRange(lower, lower)
			s.addRange(upper, upper)
		}
	}
}

var (
	wordBytes = setOf("09AZ__az")

	// namedClasses are written as in [[:alpha:]].
	namedClasses = map[string]set{
		"alnum": setOf("09AZaz"), "alpha": setOf("AZaz"), "blank": setOf("\t\t  "), "cntrl": setOf("\x00\x1f\x7f\x7f"),
		"digit": setOf("09"), "graph": setOf("!~"), "lower": setOf("az"), "print": setOf(" ~"),
		"punct": setOf("!/:@[`{~"), "space": setOf("\t\r  "), "upper": setOf("AZ"), "xdigit": setOf("09AFaf"),
	}

	// escapedClasses are written as in \d. A capital letter means all other bytes.
	escapedClasses = map[byte]set{'d': namedClasses["digit"], 's': namedClasses["space"], 'w': wordBytes}
)
