package arrays

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
)

var (
	category = command.NewCategory("array")
	kind     = command.RegisterType(command.ValueType{
		Name:     "array",
		Encoding: func(*shard.Cell) string { return "sliced-array" }, // Redis has only this one
		Events:   command.NewEventClass('a'),
		Commands: category,
		Empty:    command.DeleteWhenEmpty,
		Prefetch: command.PrefetchValue,
		Waiters:  command.NeverAwaited,
		Limits:   command.NoLimits,
		Codec:    codec,
		Features: func([]byte, shard.Object) shard.Features { return shard.Arrays },
	})
)
