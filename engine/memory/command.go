package memory

import (
	"fmt"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

func (m *service) registerCommand() {
	const report = command.Nondeterministic | command.JoinSpecial
	whole := func(name string, run func(*engine.Exclusive) error, tips command.Tips, summary string) *command.Row {
		return &command.Row{Name: name, Arity: 2, Class: command.AllShards, Run: engine.HandleExclusive(run), Tips: command.ToAllShards | tips, Summary: summary}
	}
	m.engine.Commands.Register(command.Family{Name: "server"}, &command.Row{Name: "memory", Arity: -2, Summary: "Reports on the use of memory.",
		Subcommands: []*command.Row{
			{Name: "usage", Arity: -3, Flags: command.ReadOnly, Keys: command.Keys{First: 2, Last: 2, Step: 1}.With(command.KeyRO), Run: usage,
				Syntax: "key [SAMPLES count]", Summary: "Returns the bytes that a key and its value take."},
			whole("stats", m.stats, report, "Returns the server's use of memory, by purpose."),
			whole("purge", m.purge, command.JoinAllSucceeded, "Gives unused memory back to the system."),
			whole("doctor", m.doctor, report, "Describes what is amiss with the use of memory, if anything."),
			whole("malloc-stats", arenaStats, report, "Describes each shard's arena."),
		}})
}

// usage only checks SAMPLES: every value knows its size, so none is sampled.
func usage(c *command.Call) error {
	for i := 3; i < len(c.Args); i += 2 {
		if !c.Is(i, "samples") || i+1 == len(c.Args) {
			return command.ErrSyntax
		}
		samples, err := c.Int(i + 1)
		if err != nil {
			return err
		}
		if samples < 0 {
			return command.ErrSyntax
		}
	}
	cell := c.Inspect(c.Args[2])
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return c.Reply.Count(cell.Size())
}

func (m *service) stats(c *engine.Exclusive) error {
	r, fields, out := m.report(c), 0, resp.Writer{RESP3: c.Reply.RESP3}
	field := func(name string) *resp.Writer {
		fields++
		out.String(name)
		return &out
	}
	field("peak.allocated").Int(r.peak)
	field("total.allocated").Int(r.used)
	field("startup.allocated").Int(m.startup)
	field("clients.normal").Int(r.clients)
	for _, part := range namedParts {
		field(part.stat).Int(r.parts[part.purpose])
	}
	var allKeys int64
	for _, db := range shard.DatabasesWithKeys(c.Shards()) {
		var keys, tableBytes int
		for _, s := range c.Shards() {
			keys += s.Table(db).Len()
			tableBytes += s.Table(db).Bytes()
		}
		allKeys += int64(keys)
		if keys > 0 {
			field(fmt.Sprintf("db.%d", db)).Map(2)
			out.String("overhead.hashtable.main")
			out.Count(tableBytes)
			out.String("overhead.hashtable.expires")
			out.Int(0) // a deadline is in its key's record
		}
	}
	field("overhead.total").Int(r.overhead)
	field("keys.count").Int(allKeys)
	field("keys.bytes-per-key").Int(min(allKeys, 1) * (r.used - m.startup) / max(allKeys, 1))
	field("dataset.bytes").Int(r.used - r.overhead)
	field("dataset.percentage").Double(percentage(r.used-r.overhead, r.used-m.startup))
	field("peak.percentage").Double(percentage(r.used, r.peak))
	field("allocator.allocated").Int(r.allocated)
	field("allocator.active").Int(r.active)
	field("allocator.resident").Int(r.resident)
	for _, e := range r.excesses() {
		name := e.stat + ".ratio"
		if e.stat == "fragmentation" {
			name = e.stat
		}
		field(name).Double(ratio(e.held, e.needed))
		field(e.stat + ".bytes").Int(e.held - e.needed)
	}
	c.Reply.Map(fields)
	c.Reply.Raw(out.Buf)
	return nil
}

func (m *service) purge(c *engine.Exclusive) error {
	for i, s := range c.Shards() {
		s.Purge()
		c.Engine.StartChores(i)
	}
	m.heap.purgeWanted.Store(true)
	return c.Reply.OK()
}

func (m *service) doctor(c *engine.Exclusive) error {
	const noticeable = 64 << 20
	r := m.report(c)
	var findings strings.Builder
	if m.writers.Load() == refused {
		findings.WriteString("Writes are refused: used memory is above maxmemory, and maxmemory-policy leaves nothing to evict.\n")
	}
	if r.rss > r.used+r.used/2+noticeable {
		fmt.Fprintf(&findings, "%s is resident for %s in use. MEMORY PURGE gives back what it can.\n", humanBytes(r.rss), humanBytes(r.used))
	}
	if r.clients > max(r.used/4, noticeable) {
		fmt.Fprintf(&findings, "Clients hold %s. CLIENT LIST shows which, and maxmemory-clients bounds them.\n", humanBytes(r.clients))
	}
	if findings.Len() == 0 {
		return c.Reply.Text("Nothing is amiss with this server's memory.\n")
	}
	return c.Reply.Text(findings.String())
}

func arenaStats(c *engine.Exclusive) error {
	var text strings.Builder
	for i, s := range c.Shards() {
		m := s.Memory()
		fmt.Fprintf(&text, "shard%d:used=%d,slack=%d,idle=%d,tables=%d,collections=%d\n", i, m.Used, m.Slack, m.Idle, m.Tables, m.Objects)
	}
	return c.Reply.Text(text.String())
}
