package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

const (
	keysPerFamily = 5
	databases     = 3
	maxBatch      = 12
)

// command is one request, and how to compare its replies.
type command struct {
	args    []string
	compare comparison
}

func plain(args ...string) command { return command{args, exact} }

// generator draws commands from the rows of some families.
type generator struct {
	*rand.Rand
	tested []*family
	// foreign holds the families whose type the oracle lacks, so that no key of theirs is made.
	foreign []*family

	family  *family // whose words and keys a syntax means
	repeats int     // the count of the last repetition
}

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func (g *generator) keyOf(f *family) string {
	return fmt.Sprintf("%s:%d", f.name, g.IntN(keysPerFamily))
}

// batch draws the commands of one write: one, a pipeline, or a transaction.
func (g *generator) batch() []command {
	if g.chance(50) {
		return g.next()
	}
	var commands []command
	for range 1 + g.IntN(maxBatch) {
		commands = append(commands, g.next()...)
	}
	if g.chance(60) {
		return commands
	}
	transaction := []command{plain("MULTI")}
	var results []comparison
	for _, c := range commands {
		transaction, results = append(transaction, plain(c.args...)), append(results, c.compare)
	}
	return append(transaction, command{[]string{"EXEC"}, elements(results...)})
}

// next draws a command, with the one that must follow it if there is one.
func (g *generator) next() []command {
	if g.chance(2) {
		return []command{plain("DEL", g.keyOf(pick(g.Rand, g.tested)))}
	}
	g.family = pick(g.Rand, families)
	if g.family.create != "" && g.chance(4) && !slices.Contains(g.foreign, g.family) {
		return []command{plain(g.expand(g.family.create)...)}
	}
	g.family = pick(g.Rand, g.tested)
	r := g.row()
	args := g.arguments(r)
	for r.differs != nil && r.differs(args) {
		args = g.arguments(r)
	}
	commands := []command{{args, r.compare}}
	if r.first != "" {
		commands = slices.Insert(commands, 0, plain(strings.Fields(r.first)...))
	}
	if r.then != "" {
		commands = append(commands, plain(substitute(r.then, args)...))
	}
	return commands
}

func (g *generator) row() row {
	var chosen row
	total := 0
	for _, r := range g.family.rows {
		weight := max(r.weight, 1)
		total += weight
		if g.IntN(total) < weight {
			chosen = r
		}
	}
	return chosen
}

func (g *generator) arguments(r row) []string {
	var args []string
	if r.build != nil {
		args = r.build(g)
	} else {
		args = g.expand(r.syntax)
	}
	if r.intact || !g.chance(8) {
		return args
	}
	switch kind := g.IntN(4); {
	case kind == 0 || len(args) == 1:
		return append(args, junk(g.Rand))
	case kind == 1:
		return args[:len(args)-1]
	}
	if i := 1 + g.IntN(len(args)-1); !isReservedKey(args[i]) {
		args[i] = junk(g.Rand)
	}
	return args
}

// isReservedKey reports whether arg is a key such as lexical:0, which no family
// shares, because its rows have a defined reply only for what they put there.
func isReservedKey(arg string) bool {
	prefix, _, isKey := strings.Cut(arg, ":")
	return isKey && !slices.ContainsFunc(families, func(f *family) bool { return f.name == prefix })
}

// substitute splits a row's then into words, and replaces each $N with args[N].
func substitute(then string, args []string) []string {
	words := strings.Fields(then)
	for i, word := range words {
		if n, err := strconv.Atoi(word[1:]); word[0] == '$' && err == nil && n < len(args) {
			words[i] = args[n]
		}
	}
	return words
}
