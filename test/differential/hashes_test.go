package differential

func init() {
	register(family{
		name:      "hashes",
		create:    "HSET <key> {<member> <value>}",
		converted: map[string]string{"hash-max-listpack-entries": "2", "hash-max-listpack-value": "8"},
		rows: []row{
			{syntax: "HSET <key> {<member> (<value>|<float>)}", weight: 4},
			{syntax: "HMSET <key> {<member> <int>}"},
			{syntax: "HSETNX <key> <member> <value>"},
			{syntax: "HGET <key> <member>", weight: 2},
			{syntax: "HMGET <key> {<member>}"},
			{syntax: "HDEL <key> {<member>}", weight: 3},
			{syntax: "HLEN <key>"},
			{syntax: "HSTRLEN <key> <member>"},
			{syntax: "HEXISTS <key> <member>"},
			{syntax: "HKEYS <key>", compare: unordered},
			{syntax: "HVALS <key>", compare: unordered},
			{syntax: "HGETALL <key>", compare: unorderedPairs},
			{syntax: "HINCRBY <key> <member> <int>", weight: 2},
			{syntax: "HINCRBYFLOAT <key> <member> (<float>|<float>|<float>|inf)", weight: 2},
			{syntax: "HRANDFIELD <key> [<index> [WITHVALUES]]", compare: shape},
			{syntax: "HRANDFIELD <key> 1000", compare: unordered, intact: true},
			{syntax: "HSCAN <key> 0 [MATCH <glob>] COUNT 1000", compare: elements(exact, unorderedPairs), intact: true},
			{syntax: "HSCAN <key> (junk|0 (COUNT 0|COUNT junk|MATCH|TYPE hash))", intact: true},
		},
	})
}
