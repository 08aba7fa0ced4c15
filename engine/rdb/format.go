package rdb

// Type says how a value is laid out. Its low byte is what a file has.
type Type uint16

// The dialects give the numbers from firstOwnType on different meanings. A bare
// number is Redis's, and Valkey's has OfValkey added, as in OfValkey | 22.
const (
	OfValkey     Type = 1 << 8
	firstOwnType      = 22
)

// Type returns what a type byte means in the format.
func (f Format) Type(number byte) Type {
	if number >= firstOwnType && f.Dialect() == Valkey {
		return OfValkey | Type(number)
	}
	return Type(number)
}

const (
	typeString Type = iota
	typeList
	typeSet
	typeZSetText
	typeHash
	typeZSet
	typeModuleDraft
	TypeModule // the value starts with a [ModuleID]
	_
	typeHashZipmap
	typeListZiplist
	typeIntset
	typeZSetZiplist
	typeHashZiplist
	typeListZiplists
	typeStream1
	typeHashListpack
	typeZSetListpack
	typeListNodes
	typeStream2
	typeSetListpack
	typeStream3
	typeTimedHashDraft
	typeTimedListpackDraft
	typeTimedHash
	typeTimedListpack
)

// An opcode stands where a type could, and starts something other than a key.
const (
	opOwn = 243 + iota // a key's metadata in Redis's dialect, and a slot import in Valkey's
	opSlotInfo
	opFunction
	opFunctionDraft
	opModuleAux
	opIdle
	opFrequency
	opAux
	opResize
	opDeadlineMillis
	opDeadlineSeconds
	opSelect
	opEnd
)

// The first byte of a length. Below length14 it is the length itself. From
// stringInt8 on it is no length, and says how a string is encoded.
const (
	length14    = 0x40
	length32    = 0x80
	length64    = 0x81
	stringInt8  = 0xc0
	stringInt16 = 0xc1
	stringInt32 = 0xc2
	stringLZF   = 0xc3
)

// A node of typeListNodes is one element, or a listpack.
const (
	nodePlain  = 1
	nodePacked = 2
)

// The flags of an entry in a stream's node.
const (
	entryDeleted    = 1
	entrySameFields = 2
)

const streamIDBytes = 16

// activeTimesField starts the auxiliary field that may follow a stream. Its value
// is a time for each consumer of each group, in decimal, with spaces between.
const activeTimesField = "\xfa\x13darter-active-times"
