package fuzz

import (
	"crypto/sha1"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	getter  = "return redis.call('get', KEYS[1])"
	library = "#!lua name=lib\nredis.register_function{function_name='fn', flags={'no-writes'}, callback=function(keys) return redis.call('type', keys[1]) end}"
)

// fixtures holds the commands that make a word name something, such as a key.
var fixtures = map[string][][]string{
	"string":       lines("SET string hello"),
	"string:long":  lines("SET string:long " + strings.Repeat("ab\xff\x00c", 60)),
	"string:int":   lines("SET string:int 9223372036854775800"),
	"string:float": lines("SET string:float 1.5 EX 100000"),
	"hyperloglog":  lines("PFADD hyperloglog a b c"),
	"array":        lines("ARINSERT array a 1 2.5", "ARSET array 18446744073709551614 b"),
	"hash":         lines("HSET hash a 1 b 1.5 c x m1 -9223372036854775800 m2 y"),
	"list":         lines("RPUSH list a b 1 a"),
	"list:one":     lines("RPUSH list:one 3", "EXPIRE list:one 100000"),
	"set":          lines("SADD set a b c 1 m1"),
	"set:int":      lines("SADD set:int 1 2 -1 65536 4294967296"),
	"sorted-set":   lines("ZADD sorted-set -inf a 1 b 1 c 2.5 m1 inf m2"),
	"geo":          lines("GEOADD geo 13.36 38.11 a 15.08 37.5 b 180 85 c -180 -85 m1 0 0 m2"),
	"stream:empty": lines("XGROUP CREATE stream:empty g $ MKSTREAM"),
	"stream": lines("XADD stream 1-1 a 1", "XADD stream 2-0 a 2", "XADD stream 3-1 b 3 c 4", "XGROUP CREATE stream g 0",
		"XREADGROUP GROUP g alice COUNT 2 STREAMS stream >"),

	"hyperloglog:dense": lines("PFADD hyperloglog:dense" + series(" m%d", 60)),
	"array:large":       lines("ARRING array:large 100" + series(" %d a", 70)),
	"hash:large":        lines("HSET hash:large a 1" + series(" m%d %[1]d", 40)),
	"list:large":        lines("RPUSH list:large" + series(" %d a", 20)),
	"set:large":         lines("SADD set:large a 1" + series(" m%d", 40)),
	"sorted-set:large":  lines("ZADD sorted-set:large 1 a" + series(" %d m%[1]d", 150)),
	"sorted-set:lex":    lines("ZADD sorted-set:lex 0 a 0 b" + series(" 0 m%d", 20)),
	"geo:large":         lines("GEOADD geo:large 13 38 a" + series(" 1%d.5 3%[1]d m%[1]d", 10)),
	"stream:large": lines(strings.Split(series("XADD stream:large %d-1 a 1,", 11)+"XGROUP CREATE stream:large g 0,XGROUP CREATE stream:large h 5,"+
		"XREADGROUP GROUP g alice COUNT 3 STREAMS stream:large >,XREADGROUP GROUP g bob COUNT 3 STREAMS stream:large >,XDEL stream:large 2-1 7-1", ",")...),

	"fn": {{"FUNCTION", "LOAD", "REPLACE", library}},
}

func lines(texts ...string) (commands [][]string) {
	for _, text := range texts {
		commands = append(commands, strings.Split(text, " "))
	}
	return commands
}

func series(format string, n int) (text string) {
	for i := range n {
		text += fmt.Sprintf(format, i)
	}
	return text
}

// These stand for the fuzzer's own bytes: as they are, and as a payload with a true footer.
const (
	freeText    = "<text>"
	freePayload = "<payload>"
)

// tunables are the settings that a program may change. None keeps a command from running.
var tunables = strings.Fields(`hash-max-listpack-entries hash-max-listpack-value set-max-intset-entries set-max-listpack-entries
	set-max-listpack-value zset-max-listpack-entries zset-max-listpack-value list-max-listpack-size stream-node-max-bytes
	stream-node-max-entries lfu-log-factor lfu-decay-time maxmemory-policy maxmemory-samples notify-keyspace-events slowlog-max-len
	slowlog-log-slower-than latency-monitor-threshold latency-tracking-info-percentiles tracking-table-max-keys acllog-max-len`)

var (
	integers = mostly("1 2 3 5 10", strings.Fields(`0 0 0 4 7 8 64 100 -1 -1 -1 -2 -3 -5 -100 255 1000 65536 2147483647 2147483648 -2147483649
		4294967295 4294967296 4611686018427387904 -4611686018427387904 9223372036854775806 9223372036854775807 -9223372036854775807
		-9223372036854775808 18446744073709551615`))
	floats   = mostly("1 2 2.5 500", strings.Fields("0 -0 -1 1e17 1e308 -1e308 5e-324 1e4000 inf -inf +inf nan 0x10 .5 9007199254740993"))
	elements = append(strings.Fields("a a b c m1 m2 m30 1 2 -1 01 1.5 65536 -9223372036854775808 x\r\ny"),
		"", " ", "\r\n", strings.Repeat("long", 17), strings.Repeat("longer", 1500), freeText)
	ids = mostly("0 1-1 2-1 3-1 5-1 20-1", strings.Fields(`> > > $ - + 0-0 0-1 1 2-0 3-* 5 7-1 10-1 11-* (1-1 (3 (0-0 99 18446744073709551615
		18446744073709551615-* 18446744073709551615-18446744073709551615 (18446744073709551615-18446744073709551615 11-18446744073709551615`))
	times    = append(strings.Fields("100000 100000 4000000000 4000000000000 9223372036854775 9223370000000000000"), integers...)
	patterns = strings.Fields(`* * m* ? [a-c] [^a] \ [ # nosort string* *->a hash->* *:int hash:large->m* -> *->`)
)

// bounds are the ends of a range of a sorted set: by rank, by score and by name.
var bounds = [][]string{
	strings.Fields("0 0 1 2 5 100 -1 -1 -2 9223372036854775807 -9223372036854775808"),
	strings.Fields("0 1 2.5 100 -inf -inf +inf +inf (1 (5 (inf ("),
	strings.Fields("- - + + [a (a [c [m1 (m5 ["),
}

// mostly gives some plain words half of a pool, so that most commands get past their checks.
func mostly(plain string, edges []string) []string {
	words := strings.Fields(plain)
	return append(slices.Repeat(words, len(edges)/len(words)), edges...)
}

// pools has the words for an argument, by "group name" or else by its name in the syntax.
var pools = byEachName(map[string][]string{
	"member,member1,member2,element,field,value,pivot,message,old,token,arg": elements,
	"score,weight,radius,width,height,timeout,sorted-set increment":          floats,
	"increment": slices.Concat(integers, floats),
	"stream id,stream start,stream end,last-id":                    ids,
	"seconds,ms,milliseconds,unix-seconds,unix-ms,lease-ms,period": times,
	"pattern,prefix,channel,shardchannel":                          patterns,
	"bitmap value,bitmap increment":                                integers,
	"bitmap offset":                                                append(strings.Fields("#0 #1 #100 #9223372036854775807 #144115188075855872 8388607 8388600"), integers...),
	"bitmap type":                                                  strings.Fields("u1 i1 u8 i8 i5 u31 i32 u63 i64 u64 i0"),
	"threshold":                                                    slices.Concat(integers, ids),
	"bit":                                                          {"0", "1"},
	"index":                                                        strings.Fields("0 0 1 1 2 -1 15"),
	"array index,array start,array end":                            strings.Fields("0 0 1 2 3 63 64 99 1000 -1 - + 9223372036854775808 18446744073709551614 18446744073709551615"),
	"array pattern":                                                slices.Concat(patterns, strings.Fields(`^a.*$ (a|b)+ \d{2,} [[:alpha:]] \<a ((a{255}){255}){255} (?i:A) `+freeText)),
	"array string":                                                 elements,
	"list index":                                                   integers,
	"cursor":                                                       strings.Fields("0 0 0 1 7 4294967296 9223372036854775808 18446744073709551615"),
	"ttl,min-idle-ms":                                              strings.Fields("0 0 0 100000 9223372036854775807"),
	"longitude":                                                    strings.Fields("0 13 15.08 180 -180 179.9999999 181 nan"),
	"latitude":                                                     strings.Fields("0 38 37.5 85.05112878 -85.05112878 90 1e-320"),
	"type":                                                         strings.Fields("string list set zset hash stream array"),
	"group":                                                        {"g", "g", "g", "h", ""},
	"consumer":                                                     {"alice", "bob", "carol", ""},
	"protover":                                                     {"2", "3"},
	"serialized-value":                                             {freePayload},
	"server name":                                                  tunables,
	"server value":                                                 append(strings.Fields("allkeys-lfu volatile-lru KEA KEAmn 99.9 "+freeText), integers...),
	"command":                                                      strings.Fields("get set eval sort xread zunionstore georadius lmpop mset object"),
	"section":                                                      strings.Fields("all everything keyspace latencystats"),
	"function":                                                     {"fn"},
	"library-name":                                                 {"lib"},
	"function-code":                                                {library},
	"sha1":                                                         {fmt.Sprintf("%x", sha1.Sum([]byte(getter)))},
	"script":                                                       {getter, "return {KEYS, ARGV}", "return redis.call('rename', KEYS[1], ARGV[1])"},
})

func byEachName(lists map[string][]string) map[string][]string {
	each := map[string][]string{}
	for names, words := range lists {
		for name := range strings.SplitSeq(names, ",") {
			each[name] = words
		}
	}
	return each
}

// allKeys has keys of every type, and two that are missing at first.
var allKeys = append(slices.Sorted(maps.Keys(fixtures)), "new", "", sketchKey, restoredKey)

// The fuzzer's bytes are the value of one key, to be read as a HyperLogLog, and the payload of another.
const (
	sketchKey   = "hyperloglog:free"
	restoredKey = "restored"
)

// keysOf returns the keys that suit a group of commands.
func keysOf(group string) []string {
	if group == "bitmap" || group == "cache" {
		group = "string"
	}
	suited := slices.DeleteFunc(slices.Clone(allKeys), func(key string) bool { return key != group && !strings.HasPrefix(key, group+":") })
	if len(suited) == 0 {
		return allKeys
	}
	return append(slices.Concat(suited, suited), "new", restoredKey)
}
