// Package differential sends the same seeded random commands to a real Redis
// and to darter at 1, 2 and 5 shards, and requires the same replies and, at
// intervals, the same keyspace. Commands go singly, in pipelines and inside
// MULTI; in RESP2 and RESP3; under default settings and under limits so low
// that small values convert. Some are damaged first: an argument too few, one
// too many, or one replaced by junk.
//
// Each command family is a file that registers a table; strings_test.go is an
// example, and family_test.go describes the fields. A family runs alone, and
// with all the others in the run called mixed:
//
//	go test ./test/differential -run Redis/strings
//
// A row gives its command's syntax, much as a manual would:
//
//	SET <key> <value> [NX|XX] [EX <seconds>|KEEPTTL]
//
//	<name>     a word drawn from the family's words, or the common ones in words_test.go
//	<key>      usually a key of this family, sometimes of another
//	<anykey>   a key of any family
//	(a|b c)    one of the alternatives
//	[a|b c]    one of the alternatives, or nothing
//	{a b}      one to four times
//	#{a}       the same, preceded by the number of times
//	={a}       as many times as the last {...} or #{...}
//
// The oracle is Redis 8.8. For what only Valkey has, a row or a whole family says
// "oracle: harness.Valkey91". Those rows run apart, among commands that create keys:
//
//	go test ./test/differential -run Peers/valkey/strings
//
// Besides the variables of package harness, TEST_STEPS sets the number of
// commands in each run, and TEST_SERVER=/path/to/redis-server puts that server
// in darter's place, which shows whether a table is deterministic.
package differential
