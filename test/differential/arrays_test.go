package differential

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/test/harness"
)

const lastIndex = "18446744073709551614"

func init() {
	const predicate = "(EXACT <element>|MATCH <element>|GLOB <glob>|RE <regex>)"
	near := anyOf(between(0, 8), between(0, 8), between(0, 150))
	far := oneOf("4095", "4096", "8388608", "9223372036854775807", "9223372036854775808", "18446744073709551613", lastIndex)
	register(family{
		name:   "arrays",
		create: "ARINSERT <key> {<element>}",
		words: map[string]word{
			"at":    anyOf(near, near, near, near, far, oneOf("+3", "007", "-0", "-2", "18446744073709551615")),
			"near":  near,
			"top":   oneOf("18446744073709551611", lastIndex),
			"bound": anyOf(near, far, oneOf("-", "+"), oneOf("-", "+")),
			"size":  anyOf(between(0, 8), oneOf("5", "100"), edgeInteger),
			"element": anyOf(oneOf("a", "Ab", "a b", "ABC", "", "x\ny", "é", strings.Repeat("wide", 700)), between(-3, 12), edgeInteger, text(300),
				oneOf("0.1", "-2.75", "1e3", "-0", "3.141592653589793", "1e300", "inf", "-inf", "nan", "0x10", "9223372036854775808.5", "\xff\r\n")),
			// Redis lets $ match before a zero byte, and no element has one.
			"regex": oneOf("a", "^a.*b$", "^$", "^..$", `\d{2,}`, "^[a-c]+$", "[^[:alnum:]]", `\<b`, `a\>`, `\w\s\w`, "(ab|ba)+c?", "(?i)abc", `^-?\d+\.\d*`,
				"x.y", "a{2,1}", "a{256}", "a**", "(a", "[b-a]", "[[:x:]]", `(a)\1`, `\`, "", strings.Repeat("a", 2049)),
		},
		converted: map[string]string{"array-sparse-kmax": "0"},
		rows: []row{
			{syntax: "ARSET <key> <at> {<element>}", weight: 3},
			{syntax: "ARSET <key> <near>" + strings.Repeat(" <element>", 70)},
			{syntax: "ARMSET <key> {<at> <element>}", weight: 2},
			{syntax: "ARINSERT <key> {<element>}", weight: 3},
			{syntax: "ARRING <key> <size> {<element>}", weight: 3},
			{syntax: "ARSEEK <key> <at>"},
			{syntax: "ARDEL <key> {<at>}", weight: 2},
			{syntax: "ARDELRANGE <key> {<at> <at>}"},
			{syntax: "ARGET <key> <at>"},
			{syntax: "ARMGET <key> {<at>}"},
			{syntax: "ARGETRANGE <key> (<near>|<top>) (<near>|<top>)", weight: 2},
			{syntax: "ARSCAN <key> <at> <at> [LIMIT <count>]", weight: 2},
			{syntax: "ARLEN <key>"},
			{syntax: "ARCOUNT <key>"},
			{syntax: "ARNEXT <key>"},
			{syntax: "ARLASTITEMS <key> <index> [REV]", weight: 2},
			{syntax: "ARINFO <key> [FULL]", compare: arrayInfo},
			{syntax: "AROP <key> <at> <at> (SUM|MIN|MAX|AND|OR|XOR|USED|MATCH <element>)", weight: 4},
			{syntax: "ARGREP <key> <bound> <bound> {" + predicate + "} [AND|OR] [LIMIT <count>] [WITHVALUES] [NOCASE]", weight: 2},
			{syntax: "ARGREP <key> - + [NOCASE] RE <regex>", weight: 2},
		},
	})
}

// arrayInfo leaves out the figures that in Redis depend on the order of the writes.
func arrayInfo(want, got harness.Reply) bool {
	differs := func(field string) bool { return !exact(want.Field(field), got.Field(field)) }
	return shape(want, got) && !slices.ContainsFunc([]string{"count", "len", "next-insert-index", "slices", "slice-size"}, differs)
}
