package differential

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/darterdb/darter/test/harness"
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
	// compact form.
	converted map[string]string
	// oracle is the server that judges the family's rows. The default is Redis 8.8.
	oracle harness.Peer
	rows   []row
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
	// differs reports that darter answers these arguments otherwise than the oracle, for a
	// reason that docs/compatibility.md gives. Such a command is not sent.
	differs func(args []string) bool
	// oracle is the server that judges the row, if that is not the family's.
	oracle harness.Peer
}

// word draws one argument.
type word func(r *rand.Rand) string

var families []*family

// register adds a family. Each file calls it from init.
func register(f family) { families = append(families, &f) }

// judgedBy returns those of the families that have rows for an oracle, with those rows alone.
func judgedBy(oracle harness.Peer, families ...*family) (judged []*family) {
	for _, f := range families {
		part := *f
		part.rows = slices.DeleteFunc(slices.Clone(f.rows), func(r row) bool {
			return cmp.Or(r.oracle, f.oracle, harness.Redis88) != oracle
		})
		if len(part.rows) > 0 {
			judged = append(judged, &part)
		}
	}
	return judged
}
