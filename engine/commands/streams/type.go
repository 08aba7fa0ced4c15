package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.Stream,
	Name:     "stream",
	Encoding: stream.Encoding,
	Events:   command.EventStream,
	Commands: command.CatStream,
	Empty:    command.KeepWhenEmpty,
	Prefetch: command.PrefetchValue,
	Waiters:  command.Awaited,
	Limits:   command.NoLimits,
	Codec:    rdb.StreamCodec,
})
