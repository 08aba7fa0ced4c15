package load

import (
	"crypto/sha1"
	"fmt"
	"strconv"
	"strings"

	"github.com/tidwall/redcon"
)

// A variable is a number that differs from one request to the next.
type variable int

const (
	varKey variable = iota
	varMember
	varScore
)

const (
	keyDigits   = 12
	scoreDigits = 6
	scoreRange  = 1_000_000
)

// A template is an encoded operation whose numbers have a fixed width, so that
// rendering it is a copy and a few digits.
type template struct {
	wire     []byte
	holes    []hole
	commands int
}

// A hole is a run of zeros in a template that ends just before end.
type hole struct {
	end int
	of  variable
}

func (t *template) count(of variable) (holes int) {
	for _, h := range t.holes {
		if h.of == of {
			holes++
		}
	}
	return holes
}

// compile encodes commands whose words may be {value} or {sha}, or end in
// {key}, {member} or {score}.
func (g *Generator) compile(commands string) template {
	var t template
	for command := range strings.SplitSeq(commands, ";") {
		words := strings.Fields(command)
		t.commands++
		t.wire = redcon.AppendArray(t.wire, len(words))
		for _, word := range words {
			g.appendWord(&t, word)
		}
	}
	return t
}

func (g *Generator) appendWord(t *template, word string) {
	prefix, name, _ := strings.Cut(strings.TrimSuffix(word, "}"), "{")
	number := func(of variable, digits int) {
		t.wire = redcon.AppendBulkString(t.wire, prefix+strings.Repeat("0", digits))
		t.holes = append(t.holes, hole{len(t.wire) - len("\r\n"), of})
	}
	switch name {
	case "key":
		if tags := strings.Fields(g.config.Tags); len(tags) > 0 {
			prefix = "{" + tags[t.count(varKey)%len(tags)] + "}" + prefix
		}
		number(varKey, keyDigits)
	case "member":
		number(varMember, len(strconv.Itoa(g.config.Members-1)))
	case "score":
		number(varScore, scoreDigits)
	case "value":
		t.wire = redcon.AppendBulk(t.wire, g.value)
	case "sha":
		t.wire = redcon.AppendBulkString(t.wire, fmt.Sprintf("%x", sha1.Sum([]byte(g.workload.script))))
	default:
		t.wire = redcon.AppendBulkString(t.wire, word)
	}
}

// render appends the operation to dst, asking pick for each number.
func (t *template) render(dst []byte, pick func(variable) int) []byte {
	start := len(dst)
	dst = append(dst, t.wire...)
	for _, h := range t.holes {
		for at, n := start+h.end-1, uint(pick(h.of)); n > 0; at, n = at-1, n/10 {
			dst[at] = byte('0' + n%10)
		}
	}
	return dst
}

// CannedReplies returns typical replies to the load, one for each command, with
// reads and writes in its proportion. It reports false for a load that pushes
// to subscribers, which replies alone cannot stand in for.
func (g *Generator) CannedReplies() ([][]byte, bool) {
	if g.workload.channel != "" {
		return nil, false
	}
	read, write := g.cannedReplies(g.workload.read), g.cannedReplies(g.workload.write)
	var replies [][]byte
	// The shortest period keeps large replies in the processor's cache.
	for i := 0; i == 0 || i*g.config.WritePercent%100 != 0; i++ {
		if i*g.config.WritePercent%100 < g.config.WritePercent {
			replies = append(replies, write...)
		} else {
			replies = append(replies, read...)
		}
	}
	return replies, true
}

// cannedReplies encodes an operation's replies. A word that starts with +, : or
// * is a line of the protocol, and any other is a bulk string.
func (g *Generator) cannedReplies(op operation) [][]byte {
	var replies [][]byte
	for reply := range strings.SplitSeq(op.reply, ";") {
		var t template
		for word := range strings.FieldsSeq(reply) {
			if strings.ContainsAny(word[:1], "+:*") {
				t.wire = append(t.wire, word+"\r\n"...)
			} else {
				g.appendWord(&t, word)
			}
		}
		replies = append(replies, t.wire)
	}
	return replies
}
