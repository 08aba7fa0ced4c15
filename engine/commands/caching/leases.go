package caching

import (
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const (
	getFlags       = command.ReadOnly | command.Fast | command.Bulky
	maxLeaseMillis = 3_600_000
)

var (
	errLeaseTime = resp.Errorf("ERR lease-ms must be an integer from 1 to %d", maxLeaseMillis)
	errLongKey   = resp.Errorf("ERR a key of more than %d bytes cannot be leased", maxLeaseKeyBytes)
)

// leases has a table for each shard.
type leases struct{ tables []leaseTable }

func newLeases(e *engine.Engine) *leases {
	l := new(leases)
	e.Hook(engine.Hooks{
		Start: func() {
			l.tables = make([]leaseTable, e.Shards())
			for i := range l.tables {
				l.tables[i] = leaseTable{shard: i, byKey: map[command.Key]*lease{}}
			}
		},
		ChoreDue: func(c *engine.Call) bool { return l.tables[c.Host()].hasOverdue(c.Now) },
		Chore:    func(c *engine.Call) { l.tables[c.Host()].endOverdue(c) },
	})
	e.Overhead.Count(engine.ForLeases, l.bytes)
	return l
}

func (l *leases) bytes() (sum int64) {
	for i := range l.tables {
		sum += l.tables[i].bytes.Load()
	}
	return sum
}

func (l *leases) tableOf(c *engine.Call, key []byte) *leaseTable {
	return &l.tables[c.Engine.Keyspace.ShardOf(key)]
}

func (l *leases) isLeased(c *command.Call, shard int, key command.Key) bool {
	return l.tables[shard].live(key, c.Now) != nil
}

func (l *leases) writeInfo(c *engine.Exclusive, info *engine.Info) {
	count := 0
	for i := range c.Shards() {
		count += len(l.tables[i].byKey)
	}
	info.Add("leases", count)
	info.Add("leases_bytes", l.bytes())
}

// getTraits lets a CACHE.GET that cannot wait share its batch with what follows it.
func getTraits(args [][]byte) command.Traits {
	if len(args) > 3 && slices.ContainsFunc(args[3:], func(arg []byte) bool { return command.Is(arg, "wait") }) {
		return command.Traits{Flags: getFlags | command.Blocking}
	}
	return command.Traits{Flags: getFlags}
}

type getOptions struct {
	leaseMillis, refreshMillis int64
	wait                       time.Duration
}

func parseGet(c *engine.Call) (o getOptions, err error) {
	if len(c.Args[1]) > maxLeaseKeyBytes {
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
			err = command.ErrSyntax
		}
	}
	return o, err
}

func (l *leases) get(c *engine.Call) error {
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
		usable := c.Engine.Admission.State().Refusal(command.Write|command.Grows|command.AllowBusy) == nil
		table := l.tableOf(c, key)
		if usable {
			if token := table.take(c, key, c.Now+o.leaseMillis); token != "" {
				replyValue(c, cell)
				return c.Reply.String(token)
			}
		}
		held := table.live(command.BorrowedKey(c.DB, key), c.Now)
		if !cell.Exists() && o.wait > 0 && (usable || held != nil) {
			if held != nil {
				table.endOnTime(c, held)
			}
			return c.Block(command.Wait{
				Keys: c.Args[1:2], Kind: shard.String, EvenIfGone: true, Reserved: l.isLeased, Timeout: o.wait, OnTimeout: replyNothing,
			})
		}
	}
	replyValue(c, cell)
	return c.Reply.Null()
}

// replyValue writes the reply up to its token.
func replyValue(c *engine.Call, cell *shard.Cell) {
	c.Reply.Array(2)
	if cell.Exists() {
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

func (l *leases) set(c *engine.Call) error {
	var deadline int64
	if len(c.Args) > 4 {
		if len(c.Args) != 6 || !c.Is(4, "px") {
			return command.ErrSyntax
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
	held := l.tableOf(c, c.Args[1]).live(command.BorrowedKey(c.DB, c.Args[1]), c.Now)
	if held == nil || held.token != string(c.Args[2]) {
		return c.Reply.Int(0)
	}
	store(c.Narrow(), c.EditAny(c.Args[1]), c.Args[3], deadline)
	return c.Reply.Int(1)
}
