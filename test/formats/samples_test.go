package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// sample is some writes that use one type or feature, and reads that show what the harness's comparison might not.
// Commands are parted by semicolons. MANY stands for 600 pairs of numbers, which no compact form holds.
type sample struct {
	name          string
	peers         []harness.Peer // those that have it
	writes, reads string
}

const (
	future = "4102444800000"
	ids    = "1-1 2-1 3-1"
)

var (
	all    = harness.Peers
	newer  = []harness.Peer{harness.Redis88, harness.Valkey91}
	redis  = []harness.Peer{harness.Redis88}
	valkey = []harness.Peer{harness.Valkey91}
)

var samples = []sample{
	{"strings", all, "SET s:a text; SET s:n 12345 PXAT " + future + "; INCRBYFLOAT s:f 1.5; SETRANGE s:long 70000 x; SET s:t 1 EX 9999; GETEX s:t PERSIST; " +
		"SETBIT s:b 100 1; BITOP XOR s:x s:a s:b; PFADD s:h a b c; PFADD s:hh MANY; " +
		"PFADD s:d a; PFDEBUG TODENSE s:d; PFADD s:r a; PFDEBUG GETREG s:r", ""},
	{"lists", all, "RPUSH l:a a 1 b; RPUSH l:b MANY; RPUSH l:b MANY; LMOVE l:b l:a LEFT RIGHT; BLPOP l:b 0", ""},
	{"sets", all, "SADD e:n 1 2 3; SADD e:a a b c d; SADD e:b x MANY; SPOP e:a 2", ""},
	{"sorted sets", all, "ZADD z:a 1.5 a -inf b; ZADD z:b MANY; GEOADD z:g 13.5 38.25 here; ZUNIONSTORE z:u 2 z:a z:b", ""},
	{"hashes", all, "HSET h:a f 1 g text; HSET h:b MANY; HINCRBYFLOAT h:a f 0.5; HINCRBY h:b 1 5", ""},
	{"streams", all, entries("x:a") + "XGROUP CREATE x:a g 0; XREADGROUP GROUP g c COUNT 2 STREAMS x:a >; XACK x:a g 1-1; XDEL x:a 3-1; " +
		"XADD x:a MAXLEN ~ 100 * a b; XAUTOCLAIM x:a g d 0 0; XGROUP CREATE x:empty g $ MKSTREAM", ""},
	{"databases", all, "SET d:a 1; COPY d:a d:b DB 3; MOVE d:a 15", ""},

	{"IFEQ", newer, "SET c:a 1; SET c:a 2 IFEQ 1; MSETEX 2 c:b 1 c:c 2 PXAT " + future + "; MSETEX 1 c:b 3 KEEPTTL", ""},
	{"DELIFEQ and BYPOLYGON", valkey, "SET v:a 1; DELIFEQ v:a 1; GEOADD v:g 1 1 in 9 9 out; GEOSEARCHSTORE v:in v:g BYPOLYGON 3 0 0 0 5 5 0", ""},
	{"Redis 8's strings", redis, "SET r:a 1; SET r:a 2 IFNE 0; SET r:d 1; DELEX r:d IFEQ 1; INCREX r:n BYINT 2 EX 9999; SET r:b abc; " +
		"BITOP DIFF r:diff r:b r:a; BITOP ONE r:one r:b r:a; ZADD r:z 5 a; ZUNIONSTORE r:count 1 r:z AGGREGATE COUNT", ""},
	{"fields that expire", newer, "HSET f:a f 1 g 2 i 3 j 4; HPEXPIREAT f:a " + future + " FIELDS 2 f g; HEXPIRE f:a 9999 NX FIELDS 1 i; HPERSIST f:a FIELDS 1 g; " +
		"HINCRBYFLOAT f:a f 0.5; HINCRBY f:a i 1; HSETEX f:a FNX EX 9999 FIELDS 1 k v; HSETEX f:a KEEPTTL FIELDS 1 k w; HGETEX f:a EX 8888 FIELDS 1 g; HGETDEL f:a FIELDS 1 j; " +
		"HSET f:b MANY; HEXPIRE f:b 9999 FIELDS 2 1 600",
		"HPEXPIRETIME f:a FIELDS 5 f g i j k; HPEXPIRETIME f:b FIELDS 3 1 2 600"},
	{"references of streams", redis, entries("y:a") + "XGROUP CREATE y:a g 0; XREADGROUP GROUP g c STREAMS y:a >; XACKDEL y:a g IDS 1 2-1; XDELEX y:a DELREF IDS 1 3-1; " +
		"XADD y:a ACKED MAXLEN 1 4-1 a b; XREADGROUP GROUP g d CLAIM 0 STREAMS y:a >; XTRIM y:a DELREF MAXLEN 1", ""},
	{"idempotent producers", redis, "XADD i:a 1-1 a b; XCFGSET i:a IDMP-DURATION 9999 IDMP-MAXSIZE 50; XADD i:a IDMP p one * a b; XADD i:a IDMP q two * a b",
		"XADD i:a IDMP p one * a b; XADD i:a IDMP q two * a b"},
	{"XNACK", redis, entries("n:a") + "XGROUP CREATE n:a g 0; XREADGROUP GROUP g c STREAMS n:a >; XNACK n:a g FAIL IDS 2 3-1 1-1", "XPENDING n:a g"},
	{"members that expire", nil, "SADD m:s a b; SPEXPIREAT m:s " + future + " MEMBERS 1 a; ZADD m:z 1 a 2 b; ZPEXPIREAT m:z " + future + " MEMBERS 1 b",
		"SPEXPIRETIME m:s MEMBERS 2 a b; ZPEXPIRETIME m:z MEMBERS 2 a b"},
	{"arrays", redis, "ARSET a:a 0 x 1 2.5; ARSET a:a 1000000 far; ARINSERT a:i MANY; ARDEL a:i 7; ARRING a:r 3 a b c d; ARMSET a:m 5 x 9 y",
		"ARSCAN a:a 0 2000000; ARSCAN a:i 0 2000; ARNEXT a:i; ARLASTITEMS a:r 3; ARSCAN a:m 0 10"},
}

const library = "#!lua name=sample\nredis.register_function('one', function() return 1 end)"

func entries(key string) (commands string) {
	for id := range strings.FieldsSeq(ids) {
		commands += fmt.Sprintf("XADD %s %s f %s; ", key, id, id)
	}
	return commands
}

func run(c *harness.Client, commands string) (replies []string) {
	for command := range strings.SplitSeq(commands, ";") {
		var args []any
		for word := range strings.FieldsSeq(command) {
			if word != "MANY" {
				args = append(args, word)
				continue
			}
			for i := range 600 {
				args = append(args, i+1, i*7)
			}
		}
		if args != nil {
			replies = append(replies, c.Must(args...).String())
		}
	}
	return replies
}

func samplesOf(peer harness.Peer) []sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s sample) bool { return !slices.Contains(s.peers, peer) })
}

func sampleNamed(name string) sample {
	return samples[slices.IndexFunc(samples, func(s sample) bool { return s.name == name })]
}

func writeSamples(c *harness.Client, written []sample) {
	c.Must("FUNCTION", "LOAD", library)
	for _, s := range written {
		run(c, s.writes)
	}
}

// requireSamples makes the copy a primary, since some of the reads count as writes.
func requireSamples(t *testing.T, written []sample, original, copied *harness.Server) {
	t.Helper()
	from, to := original.Dial(t), copied.Dial(t)
	to.Must("REPLICAOF", "NO", "ONE")
	harness.RequireSameContents(t, original, copied)
	for _, s := range written {
		require.Equal(t, run(from, s.reads), run(to, s.reads), s.name)
	}
}
