package receiver

import (
	"bytes"
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

// purgeRecords is how many one IMPORT PURGE reads.
const purgeRecords = 4096

// replay runs commands within a call as a replica would: no key's time is up.
type replay struct {
	call  *executor.Call
	table *command.Table
	reply resp.Writer
}

// newReplay starts in database 0.
func newReplay(c *engine.Exclusive) *replay {
	p := &replay{table: c.Engine.Commands}
	p.call = c.NestedReplay(&p.reply)
	p.call.DB = 0
	keepOverdue(c)
	return p
}

// keepOverdue lasts for the call's visit, which the call ends.
func keepOverdue(c *engine.Exclusive) {
	for _, s := range c.Shards() {
		s.Expiry = shard.Keep
	}
}

func (p *replay) run(args [][]byte) error {
	row, err := p.table.ResolveOriginal(args)
	if err != nil {
		return err
	}
	if row.Flags&(command.Write|command.SelectsDB) == 0 || row.Flags&(command.Admin|command.NoScript) != 0 {
		return resp.Errorf("ERR %s cannot be imported", row.Name)
	}
	p.reply.Reset()
	p.call.Run(row, args)
	if failure, failed := bytes.CutPrefix(p.reply.Buf, []byte("-")); failed {
		return resp.Errorf("ERR %s failed for %.200q: %s", row.Name, args[min(1, len(args)-1)], bytes.TrimSpace(failure))
	}
	return nil
}

func (p *replay) runAll(commands []byte) error {
	parser := resp.Parser{MaxBulkBytes: math.MaxInt64}
	var args [][]byte
	for len(commands) > 0 {
		parsed, size, err := parser.Next(commands, args[:0])
		if err != nil || size == 0 || len(parsed) == 0 {
			return resp.Error("ERR a command is malformed or cut short")
		}
		args, commands = parsed, commands[size:]
		if err := p.run(args); err != nil {
			return err
		}
	}
	return nil
}

func (p *replay) setMarks(slots *slot.Set, m mark) error {
	p.call.DB = 0
	args := [][]byte{[]byte("SET"), nil, m.encode()}
	for s := range Each(slots) {
		args[1] = AppendMarkName(args[1][:0], s)
		if err := p.run(args); err != nil {
			return err
		}
	}
	return nil
}

// delete runs a DEL for each key, since a slot move cannot take an effect on several slots.
func (p *replay) delete(keys [][]byte) error {
	args := [][]byte{[]byte("DEL"), nil}
	for _, key := range keys {
		args[1] = key
		if err := p.run(args); err != nil {
			return err
		}
	}
	return nil
}

func (r *receiver) apply(c *engine.Exclusive) error {
	held, err := r.claimOf(c)
	if err != nil {
		return err
	}
	slots, err := parseSlots(c.Args[4])
	if err != nil {
		return err
	}
	if !covers(&held.marked, &slots) {
		return resp.Error("ERR this connection has not claimed those marks")
	}
	commands := c.Args[2]
	if use := r.engine.Services.Memory(); len(commands) > 0 && use.Limit > 0 && use.Used > use.Limit {
		return resp.Errorf("OOM the keys do not fit in the maxmemory of %d bytes", use.Limit)
	}
	p := newReplay(c)
	position := string(c.Args[3])
	failure := p.runAll(commands)
	if failure != nil {
		// Some of the commands have run, so the keys are at no position.
		slots, position = held.marked, ""
		delete(r.claims, c.Session().ID)
	}
	if err := p.setMarks(&slots, mark{c.Now, held.source, position}); err != nil {
		delete(r.claims, c.Session().ID)
		return err
	}
	if failure != nil {
		return failure
	}
	return c.Reply.OK()
}

// purge replies with the next shard and cursor, or with null at the end. It spares the marks.
func (r *receiver) purge(c *engine.Exclusive) error {
	held, err := r.claimOf(c)
	if err != nil {
		return err
	}
	slots, err := parseSlots(c.Args[3])
	if err != nil {
		return err
	}
	if !covers(&held.slots, &slots) {
		return resp.Error("ERR this connection has not claimed those slots")
	}
	index, err := c.IntIn(4, 0, int64(r.engine.Shards()-1), nil)
	if err != nil {
		return err
	}
	cursor, err := c.IntIn(5, 0, int64(table.End-1), nil)
	if err != nil {
		return err
	}
	p, err := newReplayIn(c, c.Args[2])
	if err != nil {
		return err
	}
	var doomed [][]byte
	next, _ := r.engine.Keyspace.Parts[index].Shard.Scan(p.call.DB, table.Position(cursor), purgeRecords, func(key []byte, _ shard.Kind) {
		if slots.Has(slot.Of(key)) && (p.call.DB != 0 || !bytes.HasPrefix(key, []byte(MarkPrefix))) {
			doomed = append(doomed, bytes.Clone(key))
		}
	})
	if err := p.delete(doomed); err != nil {
		return err
	}
	if next >= table.End {
		index++
		next = 0
	}
	if int(index) == r.engine.Shards() {
		return c.Reply.Null()
	}
	c.Reply.Array(2)
	c.Reply.Int(index)
	return c.Reply.Int(int64(next))
}

func newReplayIn(c *engine.Exclusive, db []byte) (*replay, error) {
	p := newReplay(c)
	return p, p.run([][]byte{[]byte("SELECT"), db})
}
