package differential

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/test/harness"
)

// combinesXX reports a use of XX with GT or LT, which darter allows as Valkey does.
func combinesXX(args []string) bool {
	has := func(word string) bool {
		return slices.ContainsFunc(args, func(arg string) bool { return strings.EqualFold(arg, word) })
	}
	return has("XX") && (has("GT") || has("LT"))
}

func init() {
	const (
		list  = " FIELDS #{<field>}"
		pairs = " FIELDS #{<field> <small>}"
		times = "EX <seconds>|PX <millis>|EXAT <unixseconds>|PXAT <unixmillis>"
	)
	register(family{
		name:      "fields",
		create:    "HSET <key> {<field> <small>}",
		converted: map[string]string{"hash-max-listpack-entries": "2"},
		words: map[string]word{
			"field":     oneOf("a", "b", "c", "d", "", "7", "FIELDS"),
			"small":     anyOf(between(-3, 12), oneOf("", "x", strings.Repeat("long", 20))),
			"condition": oneOf("NX", "XX", "GT", "LT", "gt"),
			"invalid":   oneOf("-1", "70368744177664", "9223372036854775807"),
		},
		rows: []row{
			{syntax: "HSET <key> {<field> <small>}", weight: 3},
			{syntax: "HSETNX <key> <field> <small>"},
			{syntax: "HINCRBY <key> <field> 1"},
			{syntax: "HINCRBYFLOAT <key> <field> 0.5"},
			{syntax: "HDEL <key> <field>"},
			{syntax: "HEXPIRE <key> (<seconds>|<seconds>|<seconds>|0|<invalid>) [<condition>]" + list},
			{syntax: "HPEXPIRE <key> (<millis>|<millis>|0|<invalid>)" + list + " [<condition>]"},
			{syntax: "HEXPIREAT <key> (<unixseconds>|<unixseconds>|1|<invalid>) [<condition>] [<condition>]" + list, differs: combinesXX},
			{syntax: "HPEXPIREAT <key> (<unixmillis>|4102444800000|70368744177663|1|<invalid>) [<condition>]" + list, weight: 3},
			{syntax: "HTTL <key>" + list, compare: ttlSeconds},
			{syntax: "HPTTL <key>" + list, compare: ttlMillis},
			{syntax: "HEXPIRETIME <key>" + list, compare: ttlSeconds},
			{syntax: "HPEXPIRETIME <key>" + list, compare: ttlMillis, weight: 3},
			{syntax: "HPERSIST <key>" + list},
			{syntax: "HGETDEL <key>" + list},
			{syntax: "HGETEX <key> [" + times + "|PERSIST|PERSIST|EX 0|PX <invalid>]" + list, weight: 2},
			{syntax: "HGETEX <key> [PERSIST]" + list + " [" + times + "|KEEPTTL]"},
			{syntax: "HSETEX <key> [FNX|FXX] [" + times + "|KEEPTTL|KEEPTTL|PXAT 1|EX <invalid>]" + pairs, weight: 5},
			{syntax: "HSETEX <key> [KEEPTTL|FXX]" + pairs + " [" + times + "|FNX|PERSIST]"},
			{syntax: "HSCAN <key> 0 NOVALUES [MATCH <glob>] COUNT 1000", compare: elements(exact, unordered), intact: true},
			{syntax: "(RENAME <key> <key>|COPY <key> <key> REPLACE)"},

			{syntax: "HSETEX <key> [NX|XX] [FNX|FXX] [PXAT <unixmillis>|KEEPTTL]" + pairs, oracle: harness.Valkey91, intact: true},
			{syntax: "HPEXPIREAT <key> <unixmillis> XX (GT|LT)" + list, oracle: harness.Valkey91, intact: true},
			{syntax: "HPEXPIRETIME <key>" + list, oracle: harness.Valkey91, intact: true},
			{syntax: "HGETDEL <key>" + list, oracle: harness.Valkey91, intact: true},
		},
	})
}
