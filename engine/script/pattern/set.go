package pattern

type byteSet [4]uint64

func (s *byteSet) has(b byte) bool { return s[b>>6]>>(b&63)&1 != 0 }

func (s byteSet) or(t byteSet) byteSet {
	return byteSet{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]}
}

func (s byteSet) inverse() byteSet { return byteSet{^s[0], ^s[1], ^s[2], ^s[3]} }

func between(low, high byte) (s byteSet) {
	for b := int(low); b <= int(high); b++ {
		s[b>>6] |= 1 << (b & 63)
	}
	return s
}

// classes holds what each byte means after a %, in the C locale.
var classes = func() (table [256]byteSet) {
	for b := range table {
		table[b] = between(byte(b), byte(b))
	}
	for letter, ranges := range map[byte]string{
		'a': "azAZ", 'c': "\x00\x1f\x7f\x7f", 'd': "09", 'l': "az", 'p': "!/:@[`{~",
		's': "\t\r  ", 'u': "AZ", 'w': "azAZ09", 'x': "afAF09", 'z': "\x00\x00",
	} {
		var class byteSet
		for ; ranges != ""; ranges = ranges[2:] {
			class = class.or(between(ranges[0], ranges[1]))
		}
		table[letter], table[letter-'a'+'A'] = class, class.inverse()
	}
	return table
}()
