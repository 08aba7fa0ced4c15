package differential

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	soakVisitors = 20
	fillsPerStep = 8
)

// mixedLoad is the soak's traffic. Its keys, channels and clients have names that
// never come again, so that whatever the server keeps for a name adds up.
type mixedLoad struct {
	*generator
	t                      *testing.T
	primary                *harness.Server
	writer, filler, reader *harness.Client
	visitors               []*harness.Client
	steps                  int
}

func newMixedLoad(t *testing.T, primary, replica *harness.Server) *mixedLoad {
	l := &mixedLoad{t: t, primary: primary, generator: &generator{Rand: harness.Rand(t), tested: families},
		writer: primary.Dial(t), filler: primary.Dial(t), reader: replica.Dial(t)}
	l.filler.Must("SELECT", fillerDB)
	l.reader.Must("SELECT", fillerDB)
	return l
}

func (l *mixedLoad) step() {
	l.steps++
	l.writer.Pipeline(l.anyCommands()...)
	var requests [][]string
	for i := range fillsPerStep {
		requests = append(requests, l.fill(fmt.Sprintf("fill:%d:%d", l.steps, i))...)
	}
	// Some of the visitors are served, and the others leave while they wait.
	name := visitorName(l.steps - l.IntN(4*soakVisitors))
	requests = append(requests, []string{"RPUSH", name, "job"}, []string{"ZADD", name + ":z", "1", "job"},
		[]string{"XADD", name + ":x", "*", "job", "1"}, []string{"PUBLISH", name, "news"}, []string{"SPUBLISH", name, "news"})
	for i, reply := range l.filler.Pipeline(requests...) {
		require.False(l.t, reply.IsError(), "%.40q: %s", requests[i], reply)
	}
	l.reader.Do("TYPE", fmt.Sprintf("fill:%d:0", l.steps-1))
	if l.steps%2 == 0 {
		l.visit()
		l.dismiss(soakVisitors)
	}
}

// anyCommands leaves out what would empty the fillers' database, and so hide a leak.
func (l *mixedLoad) anyCommands() (requests [][]string) {
	for range 4 {
		for _, c := range l.batch() {
			if name := c.args[0]; name != "FLUSHALL" && name != "SWAPDB" && name != "FLUSHDB" {
				requests = append(requests, c.args)
			}
		}
	}
	return append(requests, []string{"PEXPIRE", l.keyOf(pick(l.Rand, families)), strconv.Itoa(1 + l.IntN(briefLife))},
		[]string{"EVAL", mover, "1", "sets:0", "lists:0"})
}

// fill makes a key of any type, packed or not, which may expire before it is evicted.
func (l *mixedLoad) fill(key string) [][]string {
	elements := 1 + l.IntN(8)
	if l.chance(3) {
		elements = 600
	}
	request := pick(l.Rand, [][]string{{"SET", key}, {"HSET", key}, {"RPUSH", key}, {"SADD", key}, {"ZADD", key}, {"XADD", key, "*"}})
	if request[0] == "SET" {
		request = append(request, strings.Repeat("v", elements*l.IntN(300)))
	} else {
		for i := range elements {
			request = append(request, strconv.Itoa(i), strings.Repeat("v", l.IntN(80))+strconv.Itoa(i))
		}
	}
	if l.chance(50) {
		return [][]string{request}
	}
	return [][]string{request, {"EXPIRE", key, pick(l.Rand, []string{"1", "10", "3600"})}}
}

func visitorName(step int) string { return fmt.Sprint("visitor:", step) }

// visit opens a connection that takes hold of something, and never reads.
func (l *mixedLoad) visit() {
	script := pick(l.Rand, []string{
		"BLPOP @ @:other 0", "BLMOVE @ @:done LEFT RIGHT 0", "BZPOPMIN @:z 0.1", "XREAD BLOCK 0 STREAMS @:x $",
		"XGROUP CREATE @:x group $ MKSTREAM; XREADGROUP GROUP group @ BLOCK 0 STREAMS @:x >",
		"SUBSCRIBE @ __keyevent@3__:evicted", "PSUBSCRIBE @*", "SSUBSCRIBE @", "MONITOR",
		"WATCH @ @:z; MULTI; LPOP @", "WATCH @ @:z; MULTI; RPUSH @ job; RENAME @ @:done; EXEC",
		"HELLO 3; CLIENT TRACKING ON; RPUSH @ job; LLEN @", "HELLO 3; CLIENT TRACKING ON BCAST PREFIX @",
		"RPUSH @ job; WAIT 2 0", "RPUSH @ job; WAITAOF 1 1 0", "INFO everything; CLIENT LIST; QUIT",
		"EVAL return(cjson.encode({redis.call('LRANGE',KEYS[1],0,-1),string.rep('x',50000)})) 1 @",
	})
	visitor := l.primary.Dial(l.t)
	requests := "SELECT " + strconv.Itoa(fillerDB) + "; CLIENT SETNAME @; " + script
	var wire []byte
	for request := range strings.SplitSeq(requests, "; ") {
		words := strings.Fields(request)
		for i, word := range words {
			if word[0] == '@' {
				words[i] = visitorName(l.steps) + word[1:]
			}
		}
		wire = append(wire, harness.Encode(words)...)
	}
	visitor.Write(string(wire) + "*2\r\n$3\r\nGET\r\n$100\r\nunfinished")
	l.visitors = append(l.visitors, visitor)
}

// dismiss closes the oldest visitors, until that many are left.
func (l *mixedLoad) dismiss(left int) {
	for ; len(l.visitors) > left; l.visitors = l.visitors[1:] {
		l.visitors[0].Close()
	}
}
