package receiver

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/shard"
)

// footerBytes of a payload are its format and its checksum.
const footerBytes = 10

// LargeBytes is the size from which IMPORT DIGEST only names the type of a value, since a digest would hold up every shard.
const LargeBytes = 1 << 20

// Digest sums up an existing key's value, without its name or deadline.
func Digest(digester *rdb.Digester, cell *shard.Cell) (int64, error) {
	payload := command.Dump(new(headroom.Meter), rdb.Redis, cell)
	end := len(payload) - footerBytes
	format := rdb.FormatOf(payload)
	sum, err := digester.Value(&rdb.Entry{Format: format, Type: format.Type(payload[0]), Value: payload[1:end]})
	return int64(sum >> 1), err
}

func (r *receiver) dump(c *engine.Exclusive) error {
	return describeKeys(c, func(cell *shard.Cell) error { return c.ReplyPayload(rdb.Redis, cell) })
}

func (r *receiver) digest(c *engine.Exclusive) error {
	digester := rdb.NewDigester()
	return describeKeys(c, func(cell *shard.Cell) error {
		if cell.Size() >= LargeBytes {
			return c.Reply.String(cell.Kind().String())
		}
		sum, err := Digest(digester, cell)
		c.Reply.Int(sum)
		return err
	})
}

// describeKeys replies with two elements for each key: its deadline or 0, and its description or null.
func describeKeys(c *engine.Exclusive, describe func(*shard.Cell) error) error {
	p, err := newReplayIn(c, c.Args[2])
	if err != nil {
		return err
	}
	keys, served := c.Args[3:], servedSlots(c)
	c.Reply.Array(2 * len(keys))
	var cell shard.Cell
	for _, key := range keys {
		if !served.Has(slot.Of(key)) {
			return errNotServed
		}
		openQuietly(c, &cell, p.call.DB, key)
		if !cell.Exists() {
			c.Reply.Int(0)
			c.Reply.Null()
			continue
		}
		c.Reply.Int(cell.Deadline())
		if err := describe(&cell); err != nil {
			return err
		}
	}
	return nil
}
