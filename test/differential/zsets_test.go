package differential

import "github.com/darterdb/darter/test/harness"

import "math/rand/v2"

func init() {
	const (
		limit     = " [LIMIT <index> <index>]"
		inputs    = " #{(<key>|<key>|<key>|<anykey>)}"
		aggregate = " [WEIGHTS ={<weight>}] [AGGREGATE (SUM|MIN|MAX|COUNT)]"
	)
	score := anyOf(between(-3, 3), commonWords["float"], oneOf("inf", "-inf", "0.1", "123456789012", "-1e300"))
	register(family{
		name:   "zsets",
		create: "ZADD <key> {<score> <member>}",
		words: map[string]word{
			"score":  score,
			"weight": anyOf(between(1, 3), oneOf("0.5", "inf")),
			"bound":  anyOf(score, prefixed("(", score), oneOf("-inf", "+inf")),
			"lex":    anyOf(prefixed("[", commonWords["member"]), prefixed("(", commonWords["member"]), oneOf("-", "+")),
			"lexkey": prefixed("lexical:", between(0, 2)),
		},
		converted: map[string]string{"zset-max-listpack-entries": "3", "zset-max-listpack-value": "8"},
		rows: []row{
			{syntax: "ZSCAN <key> 0 NOSCORES [MATCH <glob>] COUNT 1000", compare: elements(exact, unordered), intact: true, oracle: harness.Valkey91},
			{syntax: "ZADD <key> {<score> <member>}", weight: 8},
			{syntax: "ZADD <key> [NX|XX] [GT|LT] [CH] {<score> <member>}", weight: 2},
			{syntax: "ZADD <key> {NX|XX|GT|LT|CH|INCR} <score> <member>", compare: floats, weight: 2},
			{syntax: "ZINCRBY <key> <score> <member>", compare: floats},
			{syntax: "ZREM <key> {<member>}"},
			{syntax: "ZCARD <key>"},
			{syntax: "ZSCORE <key> <member>", compare: floats},
			{syntax: "ZMSCORE <key> {<member>}", compare: floats},
			{syntax: "ZRANK <key> <member> [WITHSCORE]", compare: floats},
			{syntax: "ZREVRANK <key> <member> [WITHSCORE]", compare: floats},
			{syntax: "ZCOUNT <key> <bound> <bound>"},
			{syntax: "ZRANGE <key> <index> <index> [REV] [WITHSCORES]", compare: floats},
			{syntax: "ZRANGE <key> <bound> <bound> BYSCORE [REV] [WITHSCORES]" + limit, compare: floats},
			{syntax: "ZREVRANGE <key> <index> <index> [WITHSCORES]" + limit, compare: floats},
			{syntax: "ZRANGEBYSCORE <key> <bound> <bound> [WITHSCORES]" + limit, compare: floats},
			{syntax: "ZREVRANGEBYSCORE <key> <bound> <bound> [WITHSCORES]" + limit, compare: floats},
			{syntax: "ZRANGESTORE <key> <key> (<index> <index>|<bound> <bound> BYSCORE" + limit + ") [REV]"},
			{syntax: "ZREMRANGEBYRANK <key> <index> <index>"},
			{syntax: "ZREMRANGEBYSCORE <key> <bound> <bound>"},

			// A range of names is defined only if all scores are equal.
			{syntax: "ZADD <lexkey> {0 <member>}", weight: 2, intact: true},
			{syntax: "ZLEXCOUNT <lexkey> <lex> <lex>"},
			{syntax: "ZRANGE <lexkey> <lex> <lex> BYLEX [REV]" + limit},
			{syntax: "ZRANGEBYLEX <lexkey> <lex> <lex>" + limit},
			{syntax: "ZREVRANGEBYLEX <lexkey> <lex> <lex>" + limit},
			{syntax: "ZRANGESTORE <key> <lexkey> <lex> <lex> BYLEX [REV]" + limit},
			{syntax: "ZREMRANGEBYLEX <lexkey> <lex> <lex>"},

			{syntax: "ZPOPMIN <key> [<count>]", compare: floats},
			{syntax: "ZPOPMAX <key> [<count>]", compare: floats},
			{syntax: "ZMPOP #{<key>} (MIN|MAX) [COUNT <count>]", compare: floats},
			{syntax: "BZPOPMIN {<key>} 0.001", compare: floats, intact: true},
			{syntax: "BZPOPMAX {<key>} 0.001", compare: floats, intact: true},
			{syntax: "BZMPOP 0.001 #{<key>} (MIN|MAX) [COUNT <count>]", compare: floats, intact: true},

			{syntax: "ZUNION" + inputs + aggregate + " [WITHSCORES]", compare: floats},
			{syntax: "ZINTER" + inputs + aggregate + " [WITHSCORES]", compare: floats},
			{syntax: "ZDIFF" + inputs + " [WITHSCORES]", compare: floats},
			{syntax: "ZINTERCARD" + inputs + " [LIMIT <count>]"},
			{syntax: "ZUNIONSTORE <key>" + inputs + aggregate},
			{syntax: "ZINTERSTORE <key>" + inputs + aggregate},
			{syntax: "ZDIFFSTORE <key>" + inputs},

			{syntax: "ZRANDMEMBER <key> [<index> [WITHSCORES]]", compare: shape},
			{syntax: "ZSCAN <key> 0 [MATCH <glob>] COUNT 1000", compare: elements(exact, sortedPairs(closeFloats)), intact: true},
		},
	})
}

func prefixed(prefix string, rest word) word {
	return func(r *rand.Rand) string { return prefix + rest(r) }
}
