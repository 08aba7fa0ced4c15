// Package shardtest gives tests of the value types a key to work on.
package shardtest

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

const seed table.Seed = 1

// New returns an empty shard that is closed when the test ends.
func New(t interface{ Cleanup(func()) }) *shard.Shard {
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
