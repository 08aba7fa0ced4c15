package valuetypes

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
)

// unclaimed returns a complete descriptor that clashes with no other.
func unclaimed() command.ValueType {
	t := tapeType()
	t.Name = "other"
	t.Codec.Module = "other-one"
	return t
}

func refusal(t *testing.T, descriptor command.ValueType) (cause string) {
	defer func() {
		cause = fmt.Sprint(recover())
		require.Equal(t, shard.None, command.KindNamed([]byte("other")))
	}()
	command.RegisterType(descriptor)
	return ""
}

// This goes by reflection, so that it fails for a new field that has no check.
func TestADescriptorThatLacksAnyFieldIsRefused(t *testing.T) {
	for _, part := range []func(*command.ValueType) any{
		func(d *command.ValueType) any { return d },
		func(d *command.ValueType) any { return &d.Codec },
	} {
		fields := reflect.TypeOf(part(new(command.ValueType))).Elem()
		for i := range fields.NumField() {
			name := fields.Field(i).Name
			if slices.Contains([]string{"Kind", "Features", "Elements", "Rewrite", "Codec", "Reads"}, name) {
				continue // The first four are optional, Codec has its own turn, and Module stands in for Reads.
			}
			descriptor := unclaimed()
			reflect.ValueOf(part(&descriptor)).Elem().Field(i).SetZero()
			require.Regexp(t, "lacks .*"+name, refusal(t, descriptor))
		}
	}
}

func TestADescriptorThatClashesIsRefused(t *testing.T) {
	for cause, spoil := range map[string]func(*command.ValueType){
		"its name is taken":           func(d *command.ValueType) { d.Name = "ZSET" },
		"its kind is taken":           func(d *command.ValueType) { d.Kind = shard.Hash },
		"the RDB type 4 is taken":     func(d *command.ValueType) { d.Codec.Reads = []rdb.Type{4} },
		"the RDB type 255 is taken":   func(d *command.ValueType) { d.Codec.Reads = []rdb.Type{255} },
		"type tape-test is taken":     func(d *command.ValueType) { d.Codec.Module = tapeModule },
		"cannot be the name of a mod": func(d *command.ValueType) { d.Codec.Module = "short" },
	} {
		descriptor := unclaimed()
		spoil(&descriptor)
		require.Contains(t, refusal(t, descriptor), cause)
	}
	require.Panics(t, func() { command.NewCategory("hash") })
	require.Panics(t, func() { command.NewEventClass('x') })
}

func TestTheExecutorLearnsOfATypeFromItsDescriptor(t *testing.T) {
	type choices struct{ prefetches, readiesWaiters bool }
	for category, want := range map[command.Category]choices{
		command.CatString: {false, false}, command.CatBitmap: {false, false}, command.CatKeyspace: {false, true},
		command.CatHash: {true, false}, command.CatSet: {true, false},
		command.CatList: {true, true}, command.CatSortedSet: {true, true}, command.CatStream: {true, true},
		tapeCategory: {true, true},
	} {
		require.Equal(t, want, choices{category.PrefetchesValues(), category.MayReadyWaiters()}, "%b", category)
	}
}
