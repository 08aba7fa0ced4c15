package differential

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// family is the table of one group of commands.
type family struct {
	name string
	// create is the syntax of a command that makes a key of this family. Other
	// families' runs use it too, so that they meet the wrong type.
	create string
	// words adds to, or overrides, commonWords.
	words map[string]word
	// converted holds settings under which even small values leave their
	// compact form. The reference may be too old to know some of them.
	converted map[string]string
	rows      []row
}

// row generates one command, and says how its replies are compared.
type row struct {
	syntax string
	// build replaces the syntax, but for the command's name, where arguments
	// depend on each other. It can call g.expand for parts.
	build func(g *generator) []string
	// compare is exact by default. An error is always compared exactly.
	compare comparison
	// weight is how often the row is drawn, relative to the default of 1.
	weight int
	// intact spares the command from damage that could make it block, or depend on time.
	intact bool
	// first is a command that goes just before.
	first string
	// then is a command that follows at once, with $1 for this one's first
	// argument, and so on. "DEL $1" makes the servers agree again after a random write.
	then string
	// newIn72 reports that Redis 7.0 treats these arguments differently. Such a
	// command is only sent when the reference is 7.2 or later.
	newIn72 func(args []string) bool
}

// word draws one argument.
type word func(r *rand.Rand) string

var families []*family

// register adds a family. Each file calls it from init.
func register(f family) { families = append(families, &f) }

// always is a newIn72 for a whole row.
func always([]string) bool { return true }

// hasWord returns a newIn72 for commands with any of these arguments, in any case.
func hasWord(words ...string) func([]string) bool {
	return func(args []string) bool {
		return slices.ContainsFunc(args, func(arg string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(arg, word) })
		})
	}
}
