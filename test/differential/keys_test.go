package differential

func init() {
	register(family{
		name:   "keys",
		create: "SET <key> <value> [EX <seconds>]",
		words: map[string]word{
			"type":      oneOf("string", "STRING", "list", "set", "zset", "hash", "stream", "unknown"),
			"condition": oneOf("NX", "XX", "GT", "LT", "gt"),
			"past":      oneOf("0", "-1", "-100000"),
			"overflow":  oneOf("9223372036854775807", "-9223372036854775808", "9223372036854776"),
		},
		rows: []row{
			{syntax: "SET <anykey> <value> [EX <seconds>]", weight: 8},
			{syntax: "DEL {<anykey>}"},
			{syntax: "UNLINK {<anykey>}"},
			{syntax: "EXISTS {<anykey>}"},
			{syntax: "TOUCH {<anykey>}"},
			{syntax: "TYPE <anykey>"},
			{syntax: "RENAME <anykey> <anykey>", weight: 2},
			{syntax: "RENAMENX <anykey> <anykey>"},
			{syntax: "COPY <anykey> <anykey> [DB (<db>|<db>|16)] [REPLACE]", weight: 3},
			{syntax: "MOVE <anykey> (<db>|<db>|16)"},
			{syntax: "RANDOMKEY", compare: shape},
			{syntax: "KEYS <glob>", compare: unordered},
			{syntax: "SCAN 0 COUNT 100000 [MATCH <glob>] [TYPE <type>]", compare: elements(exact, unordered), intact: true},
			{syntax: "DBSIZE"},
			{syntax: "SWAPDB <db> (<db>|<db>|16)"},
			{syntax: "SELECT (0|0|<db>|16)"},
			// Most flushes are refused, so that the other rows find keys.
			{syntax: "FLUSHDB (SYNC|ASYNC|NOW|LATER|SYNC ASYNC|ASYNC ASYNC|0|1)"},
			{syntax: "FLUSHALL [SYNC|ASYNC] (ASYNC|NOW|LATER|0|1|2|3|4)"},
			{syntax: "EXPIRE <anykey> (<seconds>|<seconds>|<past>|<overflow>) [<condition>] [<condition>]"},
			{syntax: "PEXPIRE <anykey> (<millis>|<millis>|<past>|9223372036854775807) [<condition>]"},
			{syntax: "EXPIREAT <anykey> (<unixseconds>|<unixseconds>|<past>|<overflow>) [<condition>]"},
			{syntax: "PEXPIREAT <anykey> (<unixmillis>|<unixmillis>|<past>) [<condition>]"},
			{syntax: "PERSIST <anykey>"},
			{syntax: "TTL <anykey>", compare: ttlSeconds},
			{syntax: "PTTL <anykey>", compare: ttlMillis},
			{syntax: "EXPIRETIME <anykey>", compare: ttlSeconds},
			{syntax: "PEXPIRETIME <anykey>", compare: ttlMillis},
			{syntax: "OBJECT (ENCODING|REFCOUNT|IDLETIME|FREQ) <anykey>", compare: shape},
			{syntax: "MEMORY USAGE <anykey> [SAMPLES <count>]", compare: shape},
		},
	})
}
