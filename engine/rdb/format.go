package rdb

const (
	// Magic starts every file.
	Magic = "REDIS"
	// Version is the version that is written.
	Version = 10
	// MaxVersion is the last version that can be read.
	MaxVersion = 12

	firstSummedVersion = 5
)

// Type says how a value is laid out.
type Type byte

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
	opSlotInfo = 244 + iota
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
