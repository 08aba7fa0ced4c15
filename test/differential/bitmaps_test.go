package differential

import "github.com/darterdb/darter/test/harness"

func init() {
	register(family{
		name:   "bitmaps",
		create: "SETBIT <key> <offset> 1",
		words: map[string]word{
			"offset": anyOf(between(0, 40), between(0, 40), between(0, 700), oneOf("0", "7", "8", "64", "4294967296")),
			"bit":    oneOf("0", "1", "0", "1", "1", "2"),
			"bound":  anyOf(between(-5, 5), between(-100, 100), between(-800, 800), oneOf("0", "-1", "4294967296")),
			"bytes":  oneOf("", "\xff", "\x00", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xf0", "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01", "1234"),
			"type":   oneOf("i1", "u1", "i5", "u5", "i8", "u8", "i16", "u31", "i32", "u32", "i63", "u63", "i64", "i64", "u4", "u64"),
			// Not the lowest integer, which Redis's SET saturates to a signed field's highest value.
			"operand": anyOf(between(-10, 10), between(-100000, 100000), oneOf("9223372036854775807", "-4611686018427387904", "4294967296")),
			"at":      anyOf(between(0, 20), between(0, 130), oneOf("#0", "#1", "#3", "#2", "#7", "#-1")),
		},
		rows: []row{
			{syntax: "SET <key> <bytes> [EX <seconds>]"},
			{syntax: "SETBIT <key> <offset> <bit>", weight: 2},
			{syntax: "GETBIT <key> <offset>"},
			{syntax: "BITCOUNT <key> [<bound> <bound> [BYTE|BIT]]", weight: 2, differs: func(args []string) bool { return len(args) == 3 }},
			{syntax: "BITCOUNT <key> [<bound> [<bound> [BYTE|BIT]]]", oracle: harness.Valkey91},
			{syntax: "BITPOS <key> <bit> [<bound> [<bound> [BYTE|BIT]]]", weight: 3},
			{syntax: "BITOP (AND|OR|XOR|NOT) <key> {<key>}"},
			{syntax: "BITOP (DIFF|DIFF1|ANDOR|ONE) <key> {<key>}", weight: 2},
			{syntax: "BITOP NOT <key> <key>"},
			{syntax: "BITFIELD <key> {GET <type> <at>|[OVERFLOW (WRAP|SAT|FAIL)] (SET|INCRBY) <type> <at> <operand>}", weight: 4},
			{syntax: "BITFIELD_RO <key> {GET <type> <at>} [OVERFLOW SAT|SET u8 0 1]"},
			{syntax: "GET <key>"},
		},
	})
}
