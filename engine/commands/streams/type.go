package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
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
	Limits:   limitsFrom,
	Features: stream.Features,
	Codec:    rdb.StreamCodec,
})

const (
	windowSecondsSetting  = "stream-idmp-duration"
	windowMessagesSetting = "stream-idmp-maxsize"
)

// limitsFrom returns the window that a stream without one would take.
func limitsFrom(settings *config.Table) any {
	return stream.Window{Seconds: settings.IntValue(windowSecondsSetting), Messages: settings.IntValue(windowMessagesSetting)}
}
