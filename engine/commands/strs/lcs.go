package strs

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

type lcsOptions struct {
	length, indexes, matchLengths bool
	minMatchLength                int64
}

func lcs(c *command.Call) error {
	first, second := c.ReadAny(c.Args[1]), c.ReadAny(c.Args[2])
	if !first.Expect(shard.String) || !second.Expect(shard.String) {
		return resp.Error("ERR The specified keys must contain string values")
	}
	o, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	// Redis needs four bytes for each pair of positions. Far less is needed here,
	// but the same limit bounds the time as well.
	a, b := first.Bytes(), second.Bytes()
	if int64(len(a)+1) > c.MaxBulkBytes()/4/int64(len(b)+1) {
		return resp.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}
	defer c.Meter().ClaimBlock(tableBytes(a, b)).Release()
	matches, total := commonSubsequence(a, b)
	switch {
	case o.length:
		return c.Reply.Count(total)
	case o.indexes:
		return replyMatches(c, o, matches, total)
	}
	common := make([]byte, total)
	for _, m := range matches {
		total -= copy(common[total-m.length:], a[m.a:][:m.length])
	}
	return c.Reply.Bulk(common)
}

func parseLCSOptions(c *command.Call) (o lcsOptions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "len"):
			o.length = true
		case c.Is(i, "idx"):
			o.indexes = true
		case c.Is(i, "withmatchlen"):
			o.matchLengths = true
		case c.Is(i, "minmatchlen") && i+1 < len(c.Args):
			i++
			o.minMatchLength, err = c.Int(i)
			if err != nil {
				return o, err
			}
		default:
			return o, command.ErrSyntax
		}
	}
	if o.length && o.indexes {
		return o, resp.Error("ERR If you want both the length and indexes, please just use IDX.")
	}
	return o, nil
}

func replyMatches(c *command.Call, o lcsOptions, matches []match, total int) error {
	c.Reply.Map(2)
	c.Reply.String("matches")
	mark, shown := c.Reply.Mark(), 0
	for _, m := range matches {
		if int64(m.length) < o.minMatchLength {
			continue
		}
		shown++
		if o.matchLengths {
			c.Reply.Array(3)
		} else {
			c.Reply.Array(2)
		}
		for _, start := range [...]int{m.a, m.b} {
			c.Reply.Array(2)
			c.Reply.Count(start)
			c.Reply.Count(start + m.length - 1)
		}
		if o.matchLengths {
			c.Reply.Count(m.length)
		}
	}
	c.Reply.ArrayAt(mark, shown)
	c.Reply.String("len")
	return c.Reply.Count(total)
}
