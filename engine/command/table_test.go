package command_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

func words(line string) [][]byte { return bytes.Fields([]byte(line)) }

func newTable() *command.Table {
	table := command.NewTable(config.NewTable())
	table.Register(command.Family{Name: "string", ACL: command.CatString},
		&command.Row{Name: "get", Arity: 2, Flags: command.ReadOnly | command.Fast, Keys: command.FirstKey},
		&command.Row{Name: "incrbyfloat", Arity: -3, Flags: command.Write, Keys: command.FirstKey},
		&command.Row{Name: "object", Arity: -2, Subcommands: []*command.Row{{Name: "freq", Arity: 3}}},
	)
	return table
}

func TestARequestResolvesToItsRowOrSaysWhyNot(t *testing.T) {
	table := newTable()
	table.Register(command.Family{}, &command.Row{Name: "object", Subcommands: []*command.Row{{Name: "added", Arity: 2}}})
	for request, name := range map[string]string{
		"GeT k": "get", "INCRBYFLOAT k 1 2": "incrbyfloat", "object FREQ k": "object|freq", "object help": "object|help", "object added": "object|added",
	} {
		row, err := table.Resolve(words(request))
		require.NoError(t, err)
		require.Equal(t, name, row.Name)
		require.Same(t, row, table.Rows()[row.ID()])
	}
	for request, failure := range map[string]string{
		"ge k": "unknown command 'ge'", "object|freq a k": "unknown command", "object nope": "unknown subcommand 'nope'",
		"get k k": "arguments for 'get'", "incrbyfloat k": "arguments for 'incrbyfloat'", "object freq": "arguments for 'object|freq'",
	} {
		_, err := table.Resolve(words(request))
		require.ErrorContains(t, err, failure)
	}
}

func TestACommandCannotBeRegisteredTwice(t *testing.T) {
	require.Panics(t, func() { newTable().Register(command.Family{}, &command.Row{Name: "get"}) })
}

func TestCategoriesFollowFromTheFamilyAndTheFlags(t *testing.T) {
	table := newTable()
	require.Equal(t, command.CatString|command.CatRead|command.CatFast, table.Row("get").ACL)
	require.Equal(t, command.CatString|command.CatWrite|command.CatSlow, table.Row("incrbyfloat").ACL)
}

func TestOnlyClientsKnowACommandByItsNewName(t *testing.T) {
	table := newTable()
	require.NoError(t, table.Config.Load([]string{"--rename-command", "get", "fetch"}, nil))
	_, err := table.Resolve(words("get k"))
	require.ErrorContains(t, err, "unknown command")

	request := words("FETCH k")
	_, err = table.Resolve(request)
	require.NoError(t, err)
	require.Equal(t, words("get k"), request)
	_, err = table.ResolveOriginal(request)
	require.NoError(t, err)
}

func TestKeysAreFoundByRangeOrCountAndABadCountGivesNone(t *testing.T) {
	for _, c := range []struct {
		keys    command.Keys
		request string
		want    []int
	}{
		{command.Keys{}, "ping a", nil},
		{command.Keys{First: 1, Last: -1, Step: 2}, "mset a 1 b 2", []int{1, 3}},
		{command.Keys{First: 1, Last: -2, Step: 1}, "blpop a b 0", []int{1, 2}},
		{command.Keys{First: 1, Last: 1, Step: 1, Count: 2}, "zunionstore to 2 a b weights", []int{1, 3, 4}},
		{command.Keys{Count: 1}, "zunion 3 a b", nil},
		{command.Keys{Count: 1}, "zunion -1 a", nil},
		{command.Keys{Count: 1}, "zunion x a", nil},
	} {
		require.Equal(t, c.want, c.keys.Indexes(nil, words(c.request)), c.request)
	}
}

func TestShortNamesThatShareTheirEndsAreToldApart(t *testing.T) {
	table := command.NewTable(config.NewTable())
	for length := 1; length <= 9; length++ {
		table.Register(command.Family{}, &command.Row{Name: strings.Repeat("a", length), Arity: 2, Keys: command.FirstKey})
	}
	for length := 1; length <= 9; length++ {
		name := strings.Repeat("A", length)
		row, err := table.Resolve(words(name + " k"))
		require.NoError(t, err)
		require.Equal(t, strings.ToLower(name), row.Name)
		require.Equal(t, length <= 8, table.ResolvePlain(words(name+" k")) == row)
		require.Nil(t, table.ResolvePlain(words(name)), "it lacks its key")
		require.Nil(t, table.ResolvePlain(words(name[1:]+"\x01 k")))
	}
}
