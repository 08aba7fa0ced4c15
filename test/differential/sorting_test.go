package differential

import "github.com/darterdb/darter/test/harness"

func init() {
	// Redis leaves open the order of equal texts under BY, and of an unsorted set.
	// So weights are numbers, and only keys that cannot be sets go unsorted;
	// a damaged pattern would not sort. ALPHA gets no arbitrary key, since Redis
	// takes texts as equal if they agree up to a zero byte. Redis 7.2 judges the numbers of an
	// arbitrary key, since it takes an empty element as 0, as darter does.
	const (
		gets    = "[{GET (#|weight:*|fields:*->f|fields:*|constant)}]"
		options = "[LIMIT <index> <index>] " + gets + " [ASC|DESC]"
		weights = "BY (weight:*|fields:*->f) "
		// Redis's SORT fails on a range error that an earlier command left in errno.
		// Reading a score clears it.
		clearErrno = "ZADD absent XX 0 m"
	)
	register(family{
		name:   "sorting",
		create: "RPUSH <key> {<digit>}",
		words: map[string]word{
			"digit":  between(0, 9),
			"number": anyOf(between(0, 9), between(0, 9), commonWords["float"]),
			"source": oneOf("sort:list", "sort:set", "sort:zset"),
			"weight": oneOf("weight:1", "weight:2", "weight:3", "weight:5", "weight:8"),
			"fields": oneOf("fields:1", "fields:2", "fields:4", "fields:7"),
		},
		converted: map[string]string{"list-max-listpack-size": "2", "set-max-intset-entries": "2", "zset-max-listpack-entries": "2"},
		rows: []row{
			{syntax: "RPUSH (<key>|sort:list) {<number>}", weight: 2, intact: true},
			{syntax: "SADD sort:set {<number>}", intact: true},
			{syntax: "ZADD sort:zset {<float> <number>}", intact: true},
			{syntax: "SET <weight> <float>", intact: true},
			{syntax: "HSET <fields> f <float>", intact: true},
			{syntax: "DEL (<source>|<weight>|<fields>)"},
			{syntax: "SORT <source> [ALPHA] " + options + " [STORE <key>]", weight: 3, first: clearErrno},
			{syntax: "SORT (<key>|<source>) " + weights + options + " [STORE <key>]", weight: 3, intact: true, first: clearErrno},
			{syntax: "SORT_RO <source> [ALPHA] " + options, first: clearErrno},
			{syntax: "SORT_RO (<key>|<source>) " + weights + options, intact: true, first: clearErrno},
			{syntax: "SORT <key> " + options + " [STORE <key>]", first: clearErrno, oracle: harness.Redis72},
			{syntax: "RPUSH <key> {<number>|<number>|<value>}", oracle: harness.Redis72},
			{syntax: "SORT (sort:list|sort:zset) BY nosort " + options, intact: true},
			{syntax: "SORT <source> BY nosort " + options + " STORE <key>", intact: true},
		},
	})
}
