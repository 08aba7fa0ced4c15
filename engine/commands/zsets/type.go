package zsets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.ZSet,
	Name:     "zset",
	Encoding: zset.Encoding,
	Events:   command.EventZSet,
	Commands: command.CatSortedSet,
	Empty:    command.DeleteWhenEmpty,
	Prefetch: command.PrefetchValue,
	Waiters:  command.Awaited,
	Limits:   func(settings *config.Table) any { return Limits(settings) },
	Codec:    rdb.ZSetCodec,
	Elements: &command.ExpiringElements{Elements: zset.Elements{}, RemovedBy: "ZREM", RemovedEvent: "zrem", ExpiredEvent: "zexpired"},
})
