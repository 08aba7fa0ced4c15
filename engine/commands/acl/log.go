package acl

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands/connection"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/session"
)

const (
	// A denial like one of the last groupEntries, within groupMillis, adds to its count.
	groupEntries = 10
	groupMillis  = 60_000
	// maxLoggedBytes bounds each text that a client can put in an entry.
	maxLoggedBytes = 1024
)

// reasons has the names of each reason in ACL LOG and in INFO.
var reasons = [...]struct{ name, field string }{
	session.DeniedCommand: {"command", "acl_access_denied_cmd"},
	session.DeniedKey:     {"key", "acl_access_denied_key"},
	session.DeniedLogin:   {"auth", "acl_access_denied_auth"},
	session.DeniedChannel: {"channel", "acl_access_denied_channel"},
}

// incident is what the denials of one entry have in common.
type incident struct {
	reason                session.Reason
	context, object, user string
}

type logEntry struct {
	incident
	id, count        int64
	created, updated int64 // Unix milliseconds
	client           string
}

// bytes returns about the memory that the entry takes.
func (e *logEntry) bytes() int64 {
	const entryOverhead = 160
	return int64(entryOverhead + len(e.object) + len(e.user) + len(e.client))
}

type denialLog struct {
	maxLen *config.Int
	bytes  atomic.Int64

	mu      sync.Mutex
	entries []logEntry // oldest first
	nextID  int64
	totals  [len(reasons)]int64
}

func (l *denialLog) init(e *engine.Engine) {
	l.maxLen = e.Config.Int(config.Spec{Name: "acllog-max-len", Default: "128",
		Help: "How many entries ACL LOG keeps."}, 0, math.MaxInt64)
	e.Overhead.Count(engine.ForLogs, l.bytes.Load)
	e.AddInfo("Stats", func(_ *engine.Exclusive, info *engine.Info) {
		l.mu.Lock()
		defer l.mu.Unlock()
		for reason, total := range l.totals {
			info.Add(reasons[reason].field, total)
		}
	})
}

func (l *denialLog) resetTotals(*engine.Exclusive) {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.totals[:])
}

func clipped[T string | []byte](text T) string {
	return string([]byte(text[:min(len(text), maxLoggedBytes)]))
}

// Denied implements engine.Authority.
func (s *service) Denied(c *engine.Call, d *session.Denial) {
	what := incident{d.Reason, "toplevel", clipped(d.Object), clipped(d.User)}
	sent := c.Command
	switch {
	case c.Caller() != nil:
		what.context, sent = "lua", c.Caller().Command
	case d.AtExec:
		what.context, sent = "multi", c.Engine.Commands.Row("exec")
	case d.Queued:
		what.context = "multi"
	}
	s.log.add(what, clipped(connection.Describe(c.Session(), sent, nil)), c.Now)
}

func (l *denialLog) add(what incident, client string, now int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totals[what.reason]++
	entry := logEntry{incident: what, id: l.nextID, created: now}
	recent := max(len(l.entries)-groupEntries, 0)
	if at := slices.IndexFunc(l.entries[recent:], func(e logEntry) bool { return e.incident == what && now-e.updated <= groupMillis }); at >= 0 {
		entry = l.entries[recent+at]
		l.bytes.Add(-entry.bytes())
		l.entries = slices.Delete(l.entries, recent+at, recent+at+1)
	} else {
		l.nextID++
	}
	entry.count++
	entry.updated = now
	entry.client = client
	l.entries = append(l.entries, entry)
	l.bytes.Add(entry.bytes())
	if excess := int64(len(l.entries)) - l.maxLen.Get(); excess > 0 {
		for i := range excess {
			l.bytes.Add(-l.entries[i].bytes())
		}
		clear(l.entries[:excess])
		l.entries = l.entries[excess:]
	}
}

func (l *denialLog) command(c *engine.Call) (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	count := int64(10)
	switch {
	case len(c.Args) > 3:
		return c.SubcommandError()
	case c.Is(2, "reset"):
		l.entries = nil
		l.bytes.Store(0)
		return c.Reply.OK()
	case len(c.Args) == 3:
		count, err = c.Int(2)
		if err != nil {
			return err
		}
	}
	out, newest := c.Reply, l.entries[len(l.entries)-int(min(max(count, 0), int64(len(l.entries)))):]
	text := func(name, value string) { out.String(name); out.String(value) }
	number := func(name string, value int64) { out.String(name); out.Int(value) }
	out.Array(len(newest))
	for _, e := range slices.Backward(newest) {
		out.Map(10)
		number("count", e.count)
		text("reason", reasons[e.reason].name)
		text("context", e.context)
		text("object", e.object)
		text("username", e.user)
		out.String("age-seconds")
		out.Double(float64(max(c.Now-e.updated, 0)) / 1000)
		text("client-info", e.client)
		number("entry-id", e.id)
		number("timestamp-created", e.created)
		number("timestamp-last-updated", e.updated)
	}
	return nil
}
