package rdb

import "strings"

// The ID of a module's type is nine letters of six bits, then a version of ten bits.
const (
	moduleLetters     = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	moduleVersionBits = 10
)

// ModuleID returns the number that starts a value of [TypeModule], written as a length.
func ModuleID(name string, version uint16) uint64 {
	var id uint64
	for _, letter := range []byte(name) {
		id = id<<6 | uint64(strings.IndexByte(moduleLetters, letter)&63)
	}
	return id<<moduleVersionBits | uint64(version)
}

func moduleName(id uint64) string {
	var name [9]byte
	for i := range name {
		name[i] = moduleLetters[id>>(58-6*i)&63]
	}
	return string(name[:])
}

func unknownModule(name string) UnsupportedError {
	if name == "vectorset" {
		return "a vector set"
	}
	return UnsupportedError("a value of the module type " + name)
}

// What a module saves is a series of items, each after one of these tags.
const (
	itemEnd = iota
	itemSigned
	itemUnsigned
	itemFloat
	itemDouble
	itemString
)

// skipModuleItems passes over what a module has saved, and reports whether it was only whole numbers.
func (c *Cursor) skipModuleItems() (onlyNumbers bool) {
	onlyNumbers = true
	for {
		switch tag := c.Length(); tag {
		case itemEnd:
			return onlyNumbers
		case itemSigned, itemUnsigned:
			c.Length()
			continue
		case itemFloat:
			c.Take(4)
		case itemDouble:
			c.Take(8)
		case itemString:
			c.SkipString()
		default:
			Failf("a module's data has the unknown tag %d", tag)
		}
		onlyNumbers = false
	}
}

// skipModuleState passes over what a module has saved apart from any key, and returns the module's name.
// A module that is loaded and unused saves a few numbers, such as a count of no indexes. Any more is refused.
func (c *Cursor) skipModuleState() (name string) {
	name = moduleName(c.Length())
	if !c.skipModuleItems() {
		fail(UnsupportedError("the data of the module " + name))
	}
	return name
}

// skipKeyMetadata passes over what Redis's modules have attached to the next key. It
// returns an error for a class of metadata that does not allow a loader to ignore it.
func (c *Cursor) skipKeyMetadata() (refusal error) {
	const mayIgnore, nameLetters = 1, 4
	for range c.Length() {
		// A class is four letters of six bits, a version of five bits and three flags.
		class := uint64(uint32(c.Int(4)))
		c.skipModuleItems()
		if class&mayIgnore == 0 {
			refusal = UnsupportedError("a module's metadata of the class " + moduleName(class << 32)[:nameLetters])
		}
	}
	return refusal
}
