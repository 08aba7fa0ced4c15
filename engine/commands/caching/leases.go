package caching

import (
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const (
	getFlags       = engine.ReadOnly | engine.Fast | engine.Bulky
	maxLeaseMillis = 3_600_000
)

var (
	errLeaseTime = resp.Errorf("ERR lease-ms must be an integer from 1 to %d", maxLeaseMillis)
	errLongKey   = resp.Errorf("ERR a key of more than %d bytes cannot be leased", engine.MaxLeaseKeyBytes)
)

// getTraits lets a CACHE.GET that cannot wait share its batch with what follows it.
func getTraits(args [][]byte) engine.Traits {
	if len(args) > 3 && slices.ContainsFunc(args[3:], func(arg []byte) bool { return engine.Is(arg, "wait") }) {
		return engine.Traits{Flags: getFlags | engine.Blocking}
	}
	return engine.Traits{Flags: getFlags}
}

type getOptions struct {
	leaseMillis, refreshMillis int64
	wait                       time.Duration
}

func parseGet(c *engine.Call) (o getOptions, err error) {
	if len(c.Args[1]) > engine.MaxLeaseKeyBytes {
		return o, errLongKey
	}
	o.leaseMillis, err = c.IntIn(2, 1, maxLeaseMillis, errLeaseTime)
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch valued := i+1 < len(c.Args); {
		case valued && c.Is(i, "refresh"):
			o.refreshMillis, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR REFRESH must be an integer of 0 or more"))
		case valued && c.Is(i, "wait"):
			o.wait, err = c.TimeoutMillis(i + 1)
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}

func get(c *engine.Call) error {
	o, err := parseGet(c)
	if err != nil {
		return err
	}
	key := c.Args[1]
	cell, err := c.Read(key, shard.String)
	if err != nil {
		return err
	}
	if !cell.Exists() || cell.Deadline() != 0 && cell.Deadline()-c.Now < o.refreshMillis {
		// A lease that could not be used would only keep others waiting.
		usable := c.Engine.Writable()
		if usable {
			if token := c.Lease(key, c.Now+o.leaseMillis); token != "" {
				replyValue(c, cell)
				return c.Reply.String(token)
			}
		}
		if !cell.Exists() && o.wait > 0 && (usable || c.Leased(key)) {
			c.EndLeaseOnTime(key)
			return c.Block(engine.Wait{Keys: c.Args[1:2], Kind: shard.String, EvenIfGone: true, Timeout: o.wait, OnTimeout: replyNothing})
		}
	}
	replyValue(c, cell)
	return c.Reply.Null()
}

// replyValue writes the reply up to its token.
func replyValue(c *engine.Call, cell *shard.Cell) {
	if c.Reply.Array(2); cell.Exists() {
		c.Reply.Bulk(cell.Bytes())
	} else {
		c.Reply.Null()
	}
}

func replyNothing(reply *resp.Writer) {
	reply.Array(2)
	reply.Null()
	reply.Null()
}

func set(c *engine.Call) error {
	var deadline int64
	if len(c.Args) > 4 {
		if len(c.Args) != 6 || !c.Is(4, "px") {
			return engine.ErrSyntax
		}
		ms, err := c.Int(5)
		if err != nil {
			return err
		}
		if ms <= 0 || ms > math.MaxInt64-c.Now {
			return resp.Error("ERR invalid expire time in 'cache.set' command")
		}
		deadline = c.Now + ms
	}
	// Opening the key first would let a stale token void the lease of another.
	if !c.HoldsLease(c.Args[1], c.Args[2]) {
		return c.Reply.Int(0)
	}
	store(c, c.EditAny(c.Args[1]), c.Args[3], deadline)
	return c.Reply.Int(1)
}
