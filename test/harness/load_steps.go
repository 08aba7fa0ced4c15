package harness

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// loadSteps is what a Load does. A step is commands that go out in one pipeline, and a word in
// angle brackets is one of the placeholders. A new command that writes gets a row here.
var loadSteps = [][]string{
	{"SET <string> <word>"},
	{"SET <string> <word> PX <life>"},
	{"SET <string> <word> KEEPTTL GET"},
	{"APPEND <string> <word>"},
	{"SETRANGE <string> <n> <word>"},
	{"SETBIT <string> <n> 1"},
	{"GETEX <string> PX <life>"},
	{"GETDEL <string>"},
	{"DELIFEQ <string> <word>"},
	{"MSET <string> <word> <string> <word> <counter> <n>"},
	{"MSETNX <string> <word> <counter> <n>"},
	{"MSETEX 2 <string> <word> <string> <word> PX <life>"},
	{"MSETEX 2 <string> <word> <counter> <n> XX KEEPTTL"},
	{"SET <string> <word> IFNE <word>", "DELEX <string> IFEQ <word>"},
	{"INCREX <counter> BYINT <n> UBOUND 50 SATURATE PX <life> ENX"},
	{"BITOP DIFF <string> <string> <string>"},
	{"BITOP XOR <string> <string> <string>"},
	{"INCRBY <counter> <n>"},
	{"SET <counter> <n> PX <life>", "INCR <counter>"},
	{"INCRBYFLOAT <float> 0.25"},
	{"CL.THROTTLE <throttle> 5 10 3600"},
	{"PFADD <hll> <word> <word>", "PFMERGE <hll> <hll>"},

	{"RPUSH <list> <word> <word> <word>"},
	{"LPOP <list>", "LTRIM <list> 0 20"},
	{"LMOVE <list> <list> LEFT RIGHT"},
	{"BLMOVE <list> <list> RIGHT LEFT 0.002"},
	{"LMPOP 2 <list> <list> LEFT COUNT 2"},
	{"SORT <set> ALPHA STORE <list>"},

	{"HSET <hash> <word> <word> <word> <word>"},
	{"HINCRBY <hash> count <n>", "HINCRBYFLOAT <hash> float 0.5", "HDEL <hash> <word>"},

	{"SADD <set> <word> <word> <n>"},
	{"SADD <set> <word> <word>", "PEXPIRE <set> <life>"},
	{"SPOP <set>"},
	{"SMOVE <set> <set> <word>"},
	{"SUNIONSTORE <set> <set> <set>"},
	{"SDIFFSTORE <set> <set> <set>"},

	{"ZADD <zset> <n> <word> <n> <word>"},
	{"ZINCRBY <zset> 1.5 <word>"},
	{"BZPOPMIN <zset> <zset> 0.002"},
	{"ZUNIONSTORE <zset> 2 <zset> <set> AGGREGATE MAX"},
	{"ZUNIONSTORE <zset> 2 <zset> <set> AGGREGATE COUNT"},
	{"ZRANGESTORE <zset> <zset> 0 5"},
	{"GEOADD <geo> <n> 45 <word>"},
	{"GEOSEARCHSTORE <geo> <geo> BYPOLYGON 3 -1 40 -1 50 30 45"},

	{"XADD <stream> MAXLEN 10 * <word> <word>"},
	{"XGROUP CREATE <stream> readers 0 MKSTREAM"},
	{"XREADGROUP GROUP readers <word> COUNT 2 STREAMS <stream> >"},

	{"PEXPIRE <any> <life>"},
	{"PEXPIRE <any> <life>", "PEXPIRE <any> <life>", "EXISTS <any> <any>"},
	{"PERSIST <any>"},
	{"DEL <any> <any>"},
	{"UNLINK <any>"},
	{"RENAME <set> <set>"},
	{"COPY <hash> <spare> REPLACE"},
	{"SELECT 1", "SET <string> <word> PX <life>", "SELECT 0"},

	{"MULTI", "INCR <counter>", "RPUSH <list> <word>", "PEXPIRE <any> <life>", "EXEC"},
	{"WATCH <counter>", "MULTI", "SINTERSTORE <set> <set> <set>", "HSET <hash> <word> <n>", "EXEC"},
	{"EVAL <by-chance> 2 <set> <list>"},
	{"EVAL <expiring> 3 <counter> <zset> <hash> <life>"},
	{"EVAL <unreplicated-read> 1 <counter>", "INCR <counter>"},
	{"FUNCTION LOAD REPLACE <library>", "FCALL load_push 2 <counter> <list>"},
}

// newFeatureSteps leave data or effects that the last release and older peers cannot take.
// A Load has them only if all its servers run the present binary.
var newFeatureSteps = [][]string{
	{"HSETEX <hash> PX <life> FIELDS 2 <word> <word> <word> <n>"},
	{"HSETEX <hash> FXX KEEPTTL FIELDS 1 <word> <word>", "HGETDEL <hash> FIELDS 1 <word>"},
	{"HPEXPIRE <hash> <life> LT FIELDS 3 count float <word>", "HINCRBYFLOAT <hash> float 0.5"},
	{"HGETEX <hash> PX <life> FIELDS 2 <word> <word>", "HPERSIST <hash> FIELDS 1 <word>"},
	{"HEXPIRE <hash> 36000 NX FIELDS 1 <word>", "HEXPIREAT <hash> 1 FIELDS 1 <word>", "HPEXPIREAT <hash> 4102444800000 FIELDS 1 <word>"},
	{"SADD <set> w0 w1", "SPEXPIRE <set> <life> MEMBERS 3 w0 <word> <word>", "SPERSIST <set> MEMBERS 1 <word>"},
	{"SEXPIRE <set> 36000 NX MEMBERS 1 <word>", "SEXPIREAT <set> 1 MEMBERS 1 <word>", "SPEXPIREAT <set> 4102444800000 MEMBERS 1 <word>"},
	{"ZADD <zset> <n> w0", "ZPEXPIRE <zset> <life> MEMBERS 3 w0 <word> <word>", "ZPERSIST <zset> MEMBERS 1 <word>"},
	{"ZEXPIRE <zset> 36000 NX MEMBERS 1 <word>", "ZEXPIREAT <zset> 1 MEMBERS 1 <word>", "ZPEXPIREAT <zset> 4102444800000 MEMBERS 1 <word>"},

	{"XADD <stream> IDMP <word> <word> * <word> <word>", "XADD <stream> DELREF MAXLEN 8 IDMPAUTO <word> * <word> <word>"},
	{"XCFGSET <stream> IDMP-DURATION 36000 IDMP-MAXSIZE 3", "XTRIM <stream> MAXLEN 2 ACKED"},
	{"EVAL <settle-entries> 1 <stream> <word>"},
	{"XREADGROUP GROUP readers <word> COUNT 2 CLAIM 1 STREAMS <stream> >"},

	{"PFDEBUG TODENSE <hll>"},
	{"ARSET <array> <n> <word> <n>", "ARMSET <array> 18446744073709551614 <word> <n> <word>"},
	{"ARINSERT <array>" + strings.Repeat(" <word>", 40)},
	{"ARSEEK <array> <n>", "ARRING <array> 80 <word> <word>"},
	{"ARDEL <array> <n> 18446744073709551614", "ARDELRANGE <array> <n> <n>"},
}

// loadScripts are placeholders for themselves.
var loadScripts = map[string]string{
	"by-chance": `return redis.call('RPUSH', KEYS[2], redis.call('SPOP', KEYS[1]) or 'none', redis.call('TIME')[2])`,
	"expiring": `local n = redis.call('INCR', KEYS[1])
		redis.call('ZADD', KEYS[2], n, n)
		redis.call('HSET', KEYS[3], 'left', redis.call('PTTL', KEYS[2]))
		return redis.call('PEXPIRE', KEYS[1], ARGV[1])`,
	"settle-entries": `local key, ids = KEYS[1], {}
		redis.pcall('XGROUP', 'CREATE', key, 'readers', 0, 'MKSTREAM')
		for i = 1, 4 do ids[i] = redis.call('XADD', key, '*', 'by', ARGV[1]) end
		redis.call('XREADGROUP', 'GROUP', 'readers', ARGV[1], 'STREAMS', key, '>')
		redis.call('XIDMPRECORD', key, ARGV[1], ids[1], ids[1])
		redis.call('XNACK', key, 'readers', 'SILENT', 'IDS', 1, ids[2])
		redis.call('XACKDEL', key, 'readers', 'ACKED', 'IDS', 1, ids[3])
		return redis.call('XDELEX', key, 'DELREF', 'IDS', 1, ids[4])`,
	"fill-large":        fillLarge,
	"unreplicated-read": `redis.set_repl(redis.REPL_NONE) return redis.call('GET', KEYS[1])`,
	"library": `#!lua name=load
		redis.register_function('load_push', function(keys) return redis.call('LPUSH', keys[2], redis.call('INCR', keys[1])) end)`,
}

// loadKinds are placeholders for a key. There are two of each kind, so that steps meet.
var loadKinds = []string{"string", "counter", "float", "throttle", "hll", "list", "hash", "set", "zset", "geo", "stream", "array", "spare"}

// expandStep fills in a step's placeholders, with keys that start with prefix.
func expandStep(step []string, prefix string, random *rand.Rand) (commands [][]string) {
	for _, line := range step {
		words := strings.Fields(line)
		for i, word := range words {
			if name, ok := strings.CutPrefix(word, "<"); ok {
				words[i] = expandPlaceholder(strings.TrimSuffix(name, ">"), prefix, random)
			}
		}
		commands = append(commands, words)
	}
	return commands
}

func expandPlaceholder(name, prefix string, random *rand.Rand) string {
	if script, ok := loadScripts[name]; ok {
		return script
	}
	switch name {
	case "n":
		return strconv.Itoa(random.IntN(100))
	case "word":
		return fmt.Sprint("w", random.IntN(12))
	case "kilobyte":
		return strconv.Itoa(random.IntN(100)) + strings.Repeat(".", 1000)
	case "offset":
		return strconv.Itoa(random.IntN(400_000))
	case "life":
		// In milliseconds. A key expires during the load, or outlives the comparison of copies.
		if random.IntN(3) == 0 {
			return strconv.Itoa(36_000_000 + random.IntN(1000))
		}
		return strconv.Itoa(1 + random.IntN(15))
	case "any":
		name = loadKinds[random.IntN(len(loadKinds))]
	}
	return fmt.Sprint(prefix, name, random.IntN(2))
}

// A large value starts with this many elements of a kilobyte. It never loses more than a hundred,
// so it stays above the 256 KB from which a snapshot freezes a value.
const largeElements = "400"

// fillLarge runs the command in its arguments for each element, unless the key exists. The
// key follows the command's name, # stands for the element's number, and @ for its kilobyte.
const fillLarge = `if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
	for n = 0, ` + largeElements + ` - 1 do
		local command = {ARGV[1], KEYS[1]}
		for i = 2, #ARGV do
			command[i + 1] = ARGV[i] == '#' and n or ARGV[i] == '@' and n .. string.rep('.', 1000) or ARGV[i]
		end
		redis.call(unpack(command))
	end`

// largeValues has each type's arguments for fillLarge, and then the commands that change its key.
var largeValues = [][]string{
	{"APPEND @", "SETRANGE KEY <offset> <word>"},
	{"RPUSH @", "LSET KEY <n> <kilobyte>", "LMOVE KEY KEY LEFT RIGHT"},
	{"HSET # @", "HDEL KEY <n>", "HSET KEY <n> <kilobyte>"},
	{"SADD @", "SREM KEY <kilobyte>", "SADD KEY <kilobyte>"},
	{"ZADD # @", "ZREM KEY <kilobyte>", "ZINCRBY KEY <n> <kilobyte>"},
	{"XADD * field @", "XADD KEY MAXLEN " + largeElements + " * field <kilobyte>"},
	{"ARSET # @", "ARDEL KEY <n>", "ARSET KEY <n> <kilobyte>"}, // the last, since it is a new feature
}

// largeSteps keeps changing large values of three types. Unlike a family's keys, they last as long as the load.
func largeSteps(seed uint64, newFeatures bool) (steps [][]string) {
	types := len(largeValues)
	if !newFeatures {
		types--
	}
	for _, kind := range rand.New(rand.NewPCG(seed, loadClients)).Perm(types)[:3] {
		step := largeStep(seed, kind)
		steps = append(steps, step, step, step) // or a short snapshot would seldom meet one
	}
	return steps
}

func largeStep(seed uint64, kind int) []string {
	key := fmt.Sprintf("%s%x:large%d", LoadPrefix, uint32(seed), kind)
	step := []string{"EVAL <fill-large> 1 " + key + " " + largeValues[kind][0]}
	for _, change := range largeValues[kind][1:] {
		step = append(step, strings.ReplaceAll(change, "KEY", key))
	}
	return step
}
