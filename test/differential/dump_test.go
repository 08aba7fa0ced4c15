package differential

func init() {
	// Streams stay out: a payload drops deleted entries, so later nodes end elsewhere than in Redis.
	const roundTrip = `local kind = redis.call('TYPE', KEYS[1]).ok
		if kind == 'none' or kind == 'stream' then return kind end
		return redis.pcall('RESTORE', KEYS[2], ARGV[1], redis.call('DUMP', KEYS[1]), 'REPLACE')`
	register(family{
		name: "dump",
		words: map[string]word{
			// A string, a list and a sorted set, from Redis 7.0.
			"payload": oneOf(
				"\x00\x04\x74\x65\x78\x74\x0a\x00\x7c\xf3\x26\x6d\xca\xb5\xa5\x31",
				"\x12\x01\x02\x0c\x0c\x00\x00\x00\x02\x00\x81\x78\x02\x01\x01\xff\x0a\x00\x11\x27\xd9\xd2\x0d\xc4\xe1\x5e",
				"\x11\x0f\x0f\x00\x00\x00\x02\x00\x81\x61\x02\x83\x31\x2e\x35\x04\xff\x0a\x00\x08\x0c\x6e\x19\x80\x8e\x7d\x98",
			),
			"script": oneOf(roundTrip),
		},
		rows: []row{
			{syntax: "DUMP <anykey>", compare: shape},
			{syntax: "RESTORE <key> (0|<millis>) <payload> [REPLACE] [IDLETIME <index>|FREQ <index>]"},
			{syntax: "RESTORE <key> (0|1|<unixmillis>) <payload> [REPLACE] ABSTTL", intact: true},
			{syntax: "RESTORE-ASKING <key> (0|<millis>) <payload> [REPLACE]"},
			{syntax: "EVAL <script> 2 <anykey> <anykey> (0|<millis>)", intact: true},
		},
	})
}
