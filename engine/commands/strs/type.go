package strs

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

var _ = command.RegisterType(command.ValueType{
	Kind:     shard.String,
	Name:     "string",
	Encoding: encoding,
	Events:   command.EventString,
	Commands: command.CatString | command.CatBitmap,
	Empty:    command.KeepWhenEmpty,
	Prefetch: command.PrefetchRecord,
	Waiters:  command.NeverAwaited,
	Limits:   command.NoLimits,
	Codec:    rdb.StringCodec,
})

// encoding returns the form that Redis would choose for a string.
func encoding(cell *shard.Cell) string {
	const longestEmbedded = 44
	value := cell.Bytes()
	if _, isInteger := resp.ParseInt(value); isInteger {
		return "int"
	}
	if len(value) <= longestEmbedded {
		return "embstr"
	}
	return "raw"
}
