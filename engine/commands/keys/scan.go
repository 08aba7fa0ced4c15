package keys

import (
	"math/rand/v2"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

func matchingKeys(c *engine.Call) error {
	if err := glob.Check(c.Args[1]); err != nil {
		return err
	}
	filter := command.ScanArgs{Pattern: c.Args[1]}
	mark, found := c.Reply.Mark(), 0
	for _, s := range c.Shards() {
		s.Each(c.DB, func(key []byte, _ shard.Kind) {
			if filter.Matches(key) && c.Shows(key) {
				c.Reply.Bulk(key)
				found++
			}
		})
	}
	return c.Reply.ArrayAt(mark, found)
}

func scan(c *engine.Call) error {
	args, err := c.ScanArgs(1)
	if err != nil {
		return err
	}
	mark, found := c.Reply.Mark(), 0
	wanted := command.KindNamed(args.Type)
	visit := func(key []byte, kind shard.Kind) {
		if args.Matches(key) && (args.Type == nil || kind == wanted) && c.Shows(key) {
			c.Reply.Bulk(key)
			found++
		}
	}
	next := Walk(c, args.Cursor, args.Count, visit)
	return c.ScanReply(mark, found, next)
}

// Walk visits about count keys from a cursor on, and returns the next cursor, or 0 at the end.
// It goes through the shards in turn, and needs them all. A cursor is a shard's number and, below
// it, a position in the order of hashes, which no resizing of a table changes.
func Walk(c *engine.Call, cursor uint64, count int, visit shard.Visit) uint64 {
	const span = uint64(table.End)
	from := table.Position(cursor % span)
	for i, s := range c.Shards() {
		if uint64(i) < cursor/span {
			continue
		}
		next, read := s.Scan(c.DB, from, count, visit)
		if next < table.End {
			return uint64(i)*span + uint64(next)
		}
		from = 0
		count -= read
	}
	return 0
}

// maxDraws bounds RANDOMKEY's draws, which fail on keys that are overdue.
const maxDraws = 100

func randomkey(c *engine.Call) error {
	for range maxDraws {
		s := drawShard(c)
		if s == nil {
			return c.Reply.Null()
		}
		if key, ok := s.Random(c.DB); ok && c.Shows(key) {
			return c.Reply.Bulk(key)
		}
	}
	return replyFirstKey(c)
}

// drawShard picks a shard in proportion to its keys, or nil if there are none.
func drawShard(c *engine.Call) (drawn *shard.Shard) {
	total := 0
	for _, s := range c.Shards() {
		keys, _ := s.Len(c.DB)
		total += keys
		if keys > 0 && rand.IntN(total) < keys {
			drawn = s
		}
	}
	return drawn
}

// replyFirstKey searches a database in which nearly all keys are overdue.
func replyFirstKey(c *engine.Call) error {
	found := false
	for _, s := range c.Shards() {
		for at := table.Position(0); at < table.End && !found; {
			at, _ = s.Scan(c.DB, at, 1, func(key []byte, _ shard.Kind) {
				if !found && c.Shows(key) {
					c.Reply.Bulk(key)
					found = true
				}
			})
		}
	}
	if !found {
		return c.Reply.Null()
	}
	return nil
}
