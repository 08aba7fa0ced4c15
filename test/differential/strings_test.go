package differential

import "github.com/darterdb/darter/test/harness"

func init() {
	const expiry = "EX <seconds>|PX <millis>|EXAT <unixseconds>|PXAT <unixmillis>"
	const comparison = "(IFEQ|IFNE) (a|b|<value>)|(IFDEQ|IFDNE) <digest>"
	const incrementExpiry = " [SATURATE] [" + expiry + "|PERSIST|PXAT 1] [ENX]"
	register(family{
		name:   "strings",
		create: "SET <key> <value>",
		words: map[string]word{
			"offset": anyOf(between(0, 20), between(0, 400), oneOf("536870912", "-1")),
			"text":   text(40),
			// Those of "a", of "b" in capitals, and of nothing that is drawn.
			"digest":  oneOf("e6c632b61e964e1f", "575A0B1C44D8843F", "0123456789abcdef"),
			"edge":    anyOf(between(-20, 20), commonWords["int"]),
			"badtime": oneOf("0", "-5", "9223372036854775807"),
		},
		rows: []row{
			{syntax: "SET <key> <value> [NX|XX] [GET] [" + expiry + "|KEEPTTL]", weight: 3},
			{syntax: "SET <key> <value> {NX|XX|GET|KEEPTTL|PERSIST|" + expiry + "|(EX|PX|EXAT) <badtime>}"},
			{syntax: "SET <key> (<int>|<float>|<text>)", weight: 2},
			{syntax: "SET <key> (a|b) [" + comparison + "] [GET] [" + expiry + "|KEEPTTL|PXAT 1]", weight: 3, intact: true},
			{syntax: "SET <key> (a|b) {NX|XX|IFDEQ short|" + comparison + "}"},
			{syntax: "DELEX <key> [" + comparison + "]", weight: 2},
			{syntax: "DIGEST <key>"},
			{syntax: "MSETEX #{<key> <value>} [NX|XX] [" + expiry + "|KEEPTTL]", weight: 2},
			{syntax: "MSETEX #{<key> <value>} {NX|XX|GET|KEEPTTL|PERSIST|IFEQ a|EX (<seconds>|<badtime>)}"},
			{syntax: "SET <key> <edge> [EX <seconds>]", weight: 2},
			{syntax: "INCREX <key> [BYINT <edge>] [LBOUND <edge>] [UBOUND <edge>]" + incrementExpiry, weight: 3},
			{syntax: "INCREX <key> BYFLOAT (<float>|0.1) [LBOUND (<float>|-inf)] [UBOUND (<float>|inf)]" + incrementExpiry, weight: 2},
			{syntax: "INCREX <key> {BYINT 1|BYFLOAT (1|inf)|(LBOUND|UBOUND) <float>|SATURATE|ENX|PERSIST|EX (<seconds>|<badtime>)}"},
			{syntax: "SETNX <key> <value>"},
			{syntax: "SETEX <key> (<seconds>|<badtime>) <value>"},
			{syntax: "PSETEX <key> (<millis>|<badtime>) <value>"},
			{syntax: "GET <key>", weight: 2},
			{syntax: "GETSET <key> <value>"},
			{syntax: "GETDEL <key>"},
			{syntax: "DELIFEQ <key> (a|b|<value>)", oracle: harness.Valkey91},
			{syntax: "SET <key> (a|b) [IFEQ (a|b)] [GET]", oracle: harness.Valkey91},
			{syntax: "GETEX <key> [" + expiry + "|PERSIST|PXAT 1]"},
			{syntax: "GETEX <key> {" + expiry + "|PERSIST|KEEPTTL|NX|(EX|PX) <badtime>}"},
			{syntax: "MGET {<key>} [<anykey>]"},
			{syntax: "MSET {<key> <value>}"},
			{syntax: "MSETNX {<key> <value>}"},
			{syntax: "APPEND <key> <value>"},
			{syntax: "STRLEN <key>"},
			{syntax: "SETRANGE <key> <offset> <value>"},
			{syntax: "GETRANGE <key> (<index>|<int>) (<index>|<int>)"},
			{syntax: "SUBSTR <key> <index> <index>"},
			{syntax: "INCR <key>"},
			{syntax: "DECR <key>"},
			{syntax: "INCRBY <key> <int>"},
			{syntax: "DECRBY <key> <int>"},
			{syntax: "INCRBYFLOAT <key> (<float>|<float>|inf)"},
			{syntax: "LCS <key> <key> [LEN]"},
			{syntax: "LCS <key> <key> IDX [MINMATCHLEN <index>] [WITHMATCHLEN] [LEN]"},
			{syntax: "TTL <key>", compare: ttlSeconds},
		},
	})
}
