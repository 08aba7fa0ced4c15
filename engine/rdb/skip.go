package rdb

// skipValue finds the end of a value without expanding anything. Each turn of a
// loop takes a byte at least, so a false count runs into the end of the input.
func (c *cursor) skipValue(t Type) {
	switch t {
	case typeString, typeHashZipmap, typeListZiplist, typeIntset, typeZSetZiplist, typeHashZiplist,
		typeHashListpack, typeZSetListpack, typeSetListpack, typeTimedListpackDraft:
		c.skipString()
	case typeTimedListpack:
		c.take(8)
		c.skipString()
	case typeStream1, typeStream2, typeStream3:
		c.skipStream(t)
	default:
		c.requireKind(t)
		if t == typeTimedHash {
			c.take(8)
		}
		for range c.length() {
			c.skipElement(t)
		}
	}
}

func (c *cursor) skipElement(t Type) {
	if t == typeListNodes || t == typeTimedHash || t == typeTimedHashDraft {
		c.length()
	}
	c.skipString()
	switch t {
	case typeHash, typeTimedHash, typeTimedHashDraft:
		c.skipString()
	case typeZSet:
		c.take(8)
	case typeZSetText:
		c.scoreText()
	}
}

func (c *cursor) skipStream(t Type) {
	streamNumbers, groupNumbers, consumerBytes := 8, 3, uint64(8)
	switch t {
	case typeStream1:
		streamNumbers, groupNumbers = 3, 2
	case typeStream3:
		consumerBytes = 16
	}
	for range c.length() {
		c.skipString()
		c.skipString()
	}
	c.skipLengths(streamNumbers)
	for range c.length() {
		c.skipString()
		c.skipLengths(groupNumbers)
		for range c.length() {
			c.take(streamIDBytes + 8)
			c.length()
		}
		for range c.length() {
			c.skipString()
			c.take(consumerBytes)
			for range c.length() {
				c.take(streamIDBytes)
			}
		}
	}
	if c.skipPrefix(activeTimesField) {
		c.skipString()
	}
}

// requireKind fails unless the value that comes next has a type that a key can hold.
func (c *cursor) requireKind(t Type) {
	if t == typeModule || t == typeModuleDraft {
		fail(UnsupportedError("a value of the module type " + moduleName(c.length())))
	}
	if kinds[t] == 0 {
		failf("the value has the unknown type %d", t)
	}
}

// moduleName spells the ID of a module's type: nine letters of six bits, then a version.
func moduleName(id uint64) string {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	var name [9]byte
	for i := range name {
		name[i] = letters[id>>(58-6*i)&63]
	}
	return string(name[:])
}
