package sets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.Set,
	Name:     "set",
	Encoding: func(cell *shard.Cell) string { return set.Encoding(cell) },
	Events:   command.EventSet,
	Commands: command.CatSet,
	Empty:    command.DeleteWhenEmpty,
	Prefetch: command.PrefetchValue,
	Waiters:  command.NeverAwaited,
	Limits:   limitsFrom,
	Codec:    rdb.SetCodec,
	Elements: &command.ExpiringElements{Elements: set.Elements{}, RemovedBy: "SREM", RemovedEvent: "srem", ExpiredEvent: "sexpired"},
})

const (
	integersSetting = "set-max-intset-entries"
	entriesSetting  = "set-max-listpack-entries"
	valueSetting    = "set-max-listpack-value"
)

func limitsFrom(settings *config.Table) any {
	return set.Limits{
		Integers:   int(settings.IntValue(integersSetting)),
		Entries:    int(settings.IntValue(entriesSetting)),
		ValueBytes: int(settings.IntValue(valueSetting)),
	}
}
