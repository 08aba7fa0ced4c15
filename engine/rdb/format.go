package rdb

import (
	"fmt"
	"strconv"

	"github.com/darterdb/darter/shard"
)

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

// Dialect says whose numbering of versions, types and opcodes is meant. The two agree up to version 11.
type Dialect uint8

// The dialects.
const (
	Redis Dialect = iota
	Valkey
)

// String returns the dialect's name in the setting rdb-dialect.
func (d Dialect) String() string { return [...]string{"redis", "valkey"}[d] }

// Format is the version of a file or a payload, which also tells its dialect.
type Format uint16

const (
	// Version is the format that is written unless a newer feature is in use.
	Version = 10
	// MaxVersion is the last of Redis's versions that can be read.
	MaxVersion = 14
	// ValkeyVersion is the only version of Valkey's own that can be read.
	ValkeyVersion = 80

	lastSharedVersion  = 11
	firstSummedVersion = 5

	redisMagic  = "REDIS"
	valkeyMagic = "VALKEY"
	// HeaderBytes is the length of a file's magic word and version.
	HeaderBytes = 9
)

// Dialect returns Redis for the versions that both share.
func (f Format) Dialect() Dialect {
	if f >= ValkeyVersion {
		return Valkey
	}
	return Redis
}

func (f Format) readable() bool { return f <= MaxVersion || f == ValkeyVersion }

func (f Format) header() string {
	if f.Dialect() == Valkey {
		return fmt.Sprintf("%s%03d", valkeyMagic, f)
	}
	return fmt.Sprintf("%s%04d", redisMagic, f)
}

// firstFormats has the first format of each dialect that holds a feature, or 0 if none does.
var firstFormats = []struct {
	feature shard.Features
	in      [2]Format
}{
	{shard.FieldDeadlines, [2]Format{Redis: 12, Valkey: ValkeyVersion}},
	{shard.StreamProducers, [2]Format{Redis: 13}},
	{shard.StreamNacks, [2]Format{Redis: 14}},
	{shard.Arrays, [2]Format{Redis: 14}},
}

// Additions are the features that only darter has. They need no newer format, since they
// follow their value in an auxiliary field. Other servers load the value and skip that field.
const Additions = shard.MemberDeadlines

// Holds returns the features that the format has layouts for. Additions are not among them.
func (f Format) Holds() (features shard.Features) {
	for _, row := range firstFormats {
		if first := row.in[f.Dialect()]; first != 0 && first <= f {
			features |= row.feature
		}
	}
	return features
}

// Oldest returns the oldest format that holds the features. It is of the preferred
// dialect if that has one, and otherwise of Redis's, which holds them all.
func Oldest(features shard.Features, preferred Dialect) Format {
	oldest := Format(Version)
	for _, row := range firstFormats {
		if features&row.feature == 0 {
			continue
		}
		if row.in[preferred] == 0 {
			return Oldest(features, Redis)
		}
		oldest = max(oldest, row.in[preferred])
	}
	return oldest
}

// IsSnapshot reports whether the first bytes of a file are the magic word of either dialect.
func IsSnapshot(head []byte) bool {
	start := Cursor{data: head}
	return start.skipPrefix(redisMagic) || start.skipPrefix(valkeyMagic)
}

func (c *Cursor) header() Format {
	magic := redisMagic
	if c.skipPrefix(valkeyMagic) {
		magic = valkeyMagic
	} else if !c.skipPrefix(redisMagic) {
		fail(ErrNotSnapshot)
	}
	digits := string(c.Take(uint64(HeaderBytes - len(magic))))
	version, err := strconv.ParseUint(digits, 10, 16)
	format := Format(version)
	if err != nil || format == 0 || !format.readable() || format.header() != magic+digits {
		fail(VersionError(magic + digits))
	}
	return format
}
