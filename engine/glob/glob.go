// Package glob matches the patterns of KEYS, SCAN, PSUBSCRIBE and CONFIG GET.
//
// A pattern is bytes, not text: * is any run, ? any one byte, [a-z] and [^a-z]
// are classes, and a backslash quotes the next byte. No pattern is malformed: an
// open class runs to the end of the pattern, and a final backslash is itself.
//
// Everything but a star consumes exactly one byte, so only the latest star ever
// needs another try. A match takes at most len(pattern)*len(s) steps, and no memory.
package glob

// Match reports whether pattern matches the whole of s.
//
// As in Redis, only the empty pattern matches the empty string. Commands for
// which a lone * means "everything", such as KEYS, test for that themselves.
func Match(pattern, s []byte) bool { return match(pattern, s, false) }

// MatchFold is Match without regard to the case of ASCII letters.
func MatchFold(pattern, s []byte) bool { return match(pattern, s, true) }

func match(pattern, s []byte, fold bool) bool {
	if len(s) == 0 {
		return len(pattern) == 0
	}
	p, i := 0, 0
	afterStar, starEnd := -1, 0
	for i < len(s) {
		if p < len(pattern) {
			if pattern[p] == '*' {
				p++
				if p == len(pattern) {
					return true
				}
				afterStar, starEnd = p, i
				continue
			}
			if next, ok := matchByte(pattern, p, s[i], fold); ok {
				p, i = next, i+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		starEnd++
		p, i = afterStar, starEnd
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tests c against the element at pattern[p], and says where the next starts.
func matchByte(pattern []byte, p int, c byte, fold bool) (next int, ok bool) {
	switch pattern[p] {
	case '?':
		return p + 1, true
	case '[':
		return matchClass(pattern, p+1, c, fold)
	case '\\':
		if p+1 < len(pattern) {
			p++
		}
	}
	return p + 1, rank(pattern[p], fold) == rank(c, fold)
}

func matchClass(pattern []byte, p int, c byte, fold bool) (next int, ok bool) {
	negated := p < len(pattern) && pattern[p] == '^'
	if negated {
		p++
	}
	r := rank(c, fold)
	for p < len(pattern) && pattern[p] != ']' {
		switch rest := pattern[p:]; {
		case rest[0] == '\\' && len(rest) >= 2:
			ok = ok || rest[1] == c // A quoted member keeps its case.
			p += 2
		case len(rest) >= 3 && rest[1] == '-':
			from, to := rest[0], rest[2]
			if int8(from) > int8(to) {
				from, to = to, from
			}
			ok = ok || rank(from, fold) <= r && r <= rank(to, fold)
			p += 3
		default:
			ok = ok || rank(rest[0], fold) == r
			p++
		}
	}
	return min(p+1, len(pattern)), ok != negated
}

// rank orders bytes as signed, which is how Redis on x86 compares ranges.
func rank(c byte, fold bool) int8 {
	if fold && 'A' <= c && c <= 'Z' {
		c += 'a' - 'A'
	}
	return int8(c)
}
