package differential

func init() {
	register(family{
		name:   "sets",
		create: "SADD <key> {<member>}",
		words:  map[string]word{"integer": anyOf(between(-2, 6), between(-2, 6), edgeInteger)},
		converted: map[string]string{
			"set-max-intset-entries": "3", "set-max-listpack-entries": "2", "set-max-listpack-value": "8",
		},
		rows: []row{
			{syntax: "SADD <key> {<member>}", weight: 4},
			{syntax: "SADD <key> {<integer>}", weight: 4},
			{syntax: "SREM <key> {<member>|<integer>}", weight: 2},
			{syntax: "SMOVE <key> <key> <member>", weight: 2},
			{syntax: "SCARD <key>"},
			{syntax: "SISMEMBER <key> <member>"},
			{syntax: "SMISMEMBER <key> {<member>|<integer>}"},
			{syntax: "SMEMBERS <key>", compare: unordered},
			{syntax: "SINTER {<key>}", compare: unordered},
			{syntax: "SUNION {<key>}", compare: unordered},
			{syntax: "SDIFF {<key>}", compare: unordered},
			{syntax: "SINTERCARD #{<key>} [LIMIT <index>]"},
			{syntax: "SINTERSTORE <key> {<key>}"},
			{syntax: "SUNIONSTORE <key> {<key>}"},
			{syntax: "SDIFFSTORE <key> {<key>}"},
			{syntax: "SPOP <key> [<count>]", compare: shape, then: "DEL $1"},
			{syntax: "SPOP <key> (0|1000|-1)", compare: unordered, intact: true},
			{syntax: "SRANDMEMBER <key> [<index>]", compare: shape},
			{syntax: "SRANDMEMBER <key> 1000", compare: unordered, intact: true},
			{syntax: "SSCAN <key> 0 [MATCH <glob>] COUNT 1000", compare: elements(exact, unordered), intact: true},
			{syntax: "SSCAN <key> (junk|0 (COUNT 0|COUNT junk|MATCH|TYPE set))", intact: true},
		},
	})
}
