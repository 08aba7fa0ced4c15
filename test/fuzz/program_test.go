package fuzz

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/test/harness"
)

const (
	programSteps = 96
	// stepBytes of the input belong to each step, so that a change to one leaves the others alone.
	stepBytes = 32
)

// leftOut are the commands that reach outside the engine, those that would silence or
// lock out the session, and those that a program sends as the frame of others.
var leftOut = strings.Fields("migrate shutdown quit client|kill client|pause client|reply acl|setuser multi exec discard")

// row is a command with the tree of its arguments, as COMMAND DOCS gives it.
type row struct {
	*command.Row
	arguments []harness.Reply
	keys      []string
}

// grammar is the command table, and every word that fits any place in it.
type grammar struct {
	rows  []row
	words []string
}

func readGrammar(c *client, e *engine.Engine) *grammar {
	g := &grammar{words: slices.Clone(allKeys)}
	var addTokens func(arguments []harness.Reply)
	addTokens = func(arguments []harness.Reply) {
		for _, argument := range arguments {
			g.words = append(g.words, argument.Field("token").Text)
			addTokens(argument.Field("arguments").Elems)
		}
	}
	var addRows func(docs []harness.Reply)
	addRows = func(docs []harness.Reply) {
		for pair := range slices.Chunk(docs, 2) {
			cmd, arguments := e.Commands.Row(pair[0].Text), pair[1].Field("arguments").Elems
			addRows(pair[1].Field("subcommands").Elems)
			if cmd.Subcommands == nil && !slices.Contains(leftOut, cmd.Name) {
				// The more forms a command has, the more often it is drawn.
				g.rows = append(g.rows, slices.Repeat([]row{{cmd, arguments, keysOf(cmd.Group)}}, 1+len(arguments))...)
				addTokens(arguments)
			}
		}
	}
	addRows(c.must([]string{"COMMAND", "DOCS"})[0].Elems)
	slices.SortStableFunc(g.rows, func(a, b row) int { return strings.Compare(a.Group, b.Group) })
	g.words = slices.Concat(g.words, slices.Concat(slices.Collect(maps.Values(pools))...))
	slices.Sort(g.words)
	g.words = slices.Compact(g.words)
	return g
}

// step is some commands for one connection.
type step struct {
	commands [][]string
	// listens says that they may wait, or get any number of replies.
	listens bool
}

// drawer makes the choices of one step.
type drawer struct {
	*grammar
	random  *rand.Rand
	edits   []byte
	row     row
	intact  bool // no slip is added
	repeats int
	args    []string
}

// program draws steps from a seed, with edits added to the choices. So the fuzzer
// can both leap to another program and change one word of this one.
func (g *grammar) program(seed uint64, edits []byte, text string) (steps []step) {
	// Most commands are of one group, so that they meet each other's keys.
	group := g.rows[rand.New(rand.NewPCG(seed, programSteps)).IntN(len(g.rows))].Group
	related := slices.DeleteFunc(slices.Clone(g.rows), func(r row) bool { return r.Group != group })
	for i := range programSteps {
		d := drawer{grammar: g, random: rand.New(rand.NewPCG(seed, uint64(i))), edits: edits[min(i*stepBytes, len(edits)):]}
		d.edits = d.edits[:min(stepBytes, len(d.edits))]
		d.row = pick(&d, related)
		if d.oneIn(4) {
			d.row = pick(&d, g.rows)
		}
		steps = append(steps, d.frame(d.command(text)))
	}
	return steps
}

func (d *drawer) below(n int) int {
	choice := d.random.IntN(n)
	if len(d.edits) > 0 {
		choice, d.edits = (choice+int(d.edits[0]))%n, d.edits[1:]
	}
	return choice
}

func (d *drawer) oneIn(n int) bool { return d.below(n) == 0 }

func pick[T any](d *drawer, from []T) T { return from[d.below(len(from))] }

func (d *drawer) command(text string) []string {
	d.repeats = 1 + d.below(3)
	d.sequence(d.row.arguments)
	if len(d.args) > 0 && !d.intact && d.oneIn(6) {
		switch at := d.below(len(d.args)); d.below(5) {
		case 0:
			d.args = d.args[:at]
		case 1:
			d.args = slices.Insert(d.args, at, pick(d, d.words))
		case 2:
			d.args = append(d.args, d.args[at:]...)
		case 3:
			d.args[at] = pick(d, integers)
		default:
			d.args[at] = pick(d, d.words)
		}
	}
	for i, arg := range d.args {
		switch arg {
		case freeText:
			d.args[i] = text
		case freePayload:
			d.args[i] = withFooter(text)
		}
	}
	return append(strings.Split(d.row.Name, "|"), d.args...)
}

func (d *drawer) sequence(arguments []harness.Reply) {
	for _, argument := range arguments {
		flags, times := argument.Field("flags").Strings(), 1
		if slices.Contains(flags, "optional") && d.below(5) < 3 {
			continue
		}
		if slices.Contains(flags, "multiple") {
			times = d.repeats
		}
		for i := range times {
			if token := argument.Field("token").Text; token != "" && (i == 0 || slices.Contains(flags, "multiple_token")) {
				d.args = append(d.args, token)
			}
			d.value(argument)
		}
	}
}

func (d *drawer) value(argument harness.Reply) {
	kind, name, parts := argument.Field("type").Text, argument.Field("name").Text, argument.Field("arguments").Elems
	pool := integers
	switch {
	case kind == "pure-token":
		return
	case kind == "block":
		d.sequence(parts)
		return
	case kind == "oneof":
		d.sequence([]harness.Reply{pick(d, parts)})
		return
	case name == "numkeys", name == "numids":
		pool = []string{strconv.Itoa(d.repeats)}
	case d.row.Group == "sorted-set" && slices.Contains([]string{"min", "max", "start", "stop"}, name):
		pool = bounds[d.repeats-1] // the same kind for both ends
	case kind == "key" && d.oneIn(8):
		pool = allKeys
	case kind == "key":
		pool = d.row.keys
	case pools[d.row.Group+" "+name] != nil:
		pool = pools[d.row.Group+" "+name]
	case pools[name] != nil:
		pool = pools[name]
	}
	d.args = append(d.args, pick(d, pool))
}

// frame sends a command by itself, in a transaction or from a script.
func (d *drawer) frame(request []string) step {
	listens := strings.HasSuffix(d.row.Name, "subscribe") || d.row.Name == "monitor"
	switch way := d.below(8); {
	case listens:
		return step{[][]string{{"HELLO", pick(d, pools["protover"])}, request}, true}
	case way == 0:
		script := "redis.setresp(" + pick(d, pools["protover"]) + ") return redis.pcall(unpack(ARGV))"
		return step{commands: [][]string{append([]string{"EVAL", script, "0"}, request...)}}
	case way == 1 || way > 3 && d.row.Flags&command.Blocking != 0:
		return step{commands: [][]string{{"MULTI"}, request, {"EXEC"}}}
	}
	return step{[][]string{request}, d.row.Flags&command.Blocking != 0}
}

func withFooter(body string) string {
	payload := binary.LittleEndian.AppendUint16([]byte(body), rdb.Version)
	return string(binary.LittleEndian.AppendUint64(payload, crc.Update(0, payload)))
}

// preparation returns the commands that make what the steps name.
func preparation(steps []step, text string) (commands [][]string) {
	commands = [][]string{{"SET", sketchKey, text}, {"RESTORE", restoredKey, "0", withFooter(text)}}
	made := map[string]bool{}
	for _, s := range steps {
		for _, word := range slices.Concat(s.commands...) {
			if fixtures[word] != nil && !made[word] {
				commands, made[word] = append(commands, fixtures[word]...), true
			}
		}
	}
	return commands
}
