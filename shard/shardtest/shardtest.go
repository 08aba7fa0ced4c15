// Package shardtest gives tests of the value types a key to work on.
package shardtest

import (
	"sync"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

const seed table.Seed = 1

// DefineKinds stands in for the descriptors of Redis's six types, which are in packages
// that the tests of a shard cannot import.
var DefineKinds = sync.OnceFunc(func() {
	for kind, name := range map[shard.Kind]string{
		shard.String: "string", shard.List: "list", shard.Set: "set", shard.ZSet: "zset", shard.Hash: "hash", shard.Stream: "stream",
	} {
		if !kind.Defined() {
			shard.Define(kind, name, kind == shard.String || kind == shard.Stream)
		}
	}
})

// New returns an empty shard that is closed when the test ends.
func New(t interface{ Cleanup(func()) }) *shard.Shard {
	DefineKinds()
	s := shard.New(shard.Options{Seed: seed, Expired: func(int, []byte) {}})
	t.Cleanup(s.Close)
	return s
}

// Edit opens a key of database 0 for writing, as the given kind.
func Edit(s *shard.Shard, key string, kind shard.Kind) *shard.Cell {
	cell := new(shard.Cell)
	s.Open(cell, 0, []byte(key), seed.Hash([]byte(key)), shard.Write)
	cell.Expect(kind)
	return cell
}
