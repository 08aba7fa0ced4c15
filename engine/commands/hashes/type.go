package hashes

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.Hash,
	Name:     "hash",
	Encoding: func(cell *shard.Cell) string { return hash.Encoding(cell) },
	Events:   command.EventHash,
	Commands: command.CatHash,
	Empty:    command.DeleteWhenEmpty,
	Prefetch: command.PrefetchValue,
	Waiters:  command.NeverAwaited,
	Limits:   limitsFrom,
	Codec:    rdb.HashCodec,
	Elements: elements,
})

var elements = &command.ExpiringElements{Elements: hash.Elements{}, RemovedBy: "HDEL", RemovedEvent: "hdel", ExpiredEvent: "hexpired"}

const (
	entriesSetting = "hash-max-listpack-entries"
	valueSetting   = "hash-max-listpack-value"
)

func limitsFrom(settings *config.Table) any {
	return hash.Limits{Entries: int(settings.IntValue(entriesSetting)), ValueBytes: int(settings.IntValue(valueSetting))}
}
