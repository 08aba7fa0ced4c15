package differential

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// The fields of a command in the reply to COMMAND.
const (
	nameField        = 0
	categoriesField  = 6
	subcommandsField = 9
)

// incomparable are the commands in @read or @write that no row can cover.
var incomparable = []string{
	"lolwut",    // reads no data
	"migrate",   // needs a second server
	"trimslots", // acts only in a replay

	"clusterscan",                                                // needs a cluster; test/cluster compares it with Valkey
	"import|claim", "import|apply", "import|purge", "import|end", // for darter import alone

	"cache.get", "cache.set", "cl.throttle", // no peer has them

	// Nor has one these. They share their handlers with HEXPIRE and its kin.
	"sexpire", "spexpire", "sexpireat", "spexpireat", "sttl", "spttl", "sexpiretime", "spexpiretime", "spersist",
	"zexpire", "zpexpire", "zexpireat", "zpexpireat", "zttl", "zpttl", "zexpiretime", "zpexpiretime", "zpersist",
}

func TestEveryDataCommandHasARow(t *testing.T) {
	var missing []string
	for _, command := range harness.Darter(t, 1).Dial(t).Must("COMMAND").Elems {
		for _, c := range append(command.Elems[subcommandsField].Elems, command) {
			if name := c.Elems[nameField].Text; isDataCommand(c) && !hasRow(name) && !slices.Contains(incomparable, name) {
				missing = append(missing, name)
			}
		}
	}
	require.Empty(t, missing, "commands without a row in any family")
}

func isDataCommand(command harness.Reply) bool {
	categories := command.Elems[categoriesField].Strings()
	return (slices.Contains(categories, "@read") || slices.Contains(categories, "@write")) &&
		!slices.Contains(categories, "@scripting")
}

// hasRow reports whether some row's syntax can begin with a name such as "get" or "xgroup|create".
func hasRow(name string) bool {
	command, subcommand, isSubcommand := strings.Cut(strings.ToUpper(name), "|")
	for _, f := range families {
		for _, r := range f.rows {
			alternatives, _ := parseGroup(r.syntax, syntaxToken.FindAllString(r.syntax, -1), "")
			if canBegin(alternatives, command) && (!isSubcommand || strings.Contains(r.syntax, subcommand)) {
				return true
			}
		}
	}
	return false
}

func canBegin(alternatives [][]term, word string) bool {
	return slices.ContainsFunc(alternatives, func(terms []term) bool {
		return len(terms) > 0 && (terms[0].token == word || canBegin(terms[0].alternatives, word))
	})
}
