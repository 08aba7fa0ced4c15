package lists

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.List,
	Name:     "list",
	Encoding: list.Encoding,
	Events:   command.EventList,
	Commands: command.CatList,
	Empty:    command.DeleteWhenEmpty,
	Prefetch: command.PrefetchValue,
	Waiters:  command.Awaited,
	Limits:   func(settings *config.Table) any { return Limits(settings) },
	Codec:    rdb.ListCodec,
})
