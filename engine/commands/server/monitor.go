package server

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// monitors feeds every command to the sessions that have run MONITOR. It observes
// the engine only while there is one.
type monitors struct {
	engine   *engine.Engine
	observer command.Observer
	joined   session.Attachment[struct{}]

	// mu also gives every monitor the same order of lines, with rising times.
	mu       sync.Mutex
	sessions []*session.Session
}

func registerMonitor(e *engine.Engine) {
	m := &monitors{engine: e}
	m.joined = session.NewAttachment(e.Sessions, m.leave)
	// A script shows ahead of its own commands; SELECT and RESET once they have acted.
	m.observer = command.Observer{
		Ordered: true,
		Start: func(c *command.Call) {
			if c.Command.Class != command.SessionState {
				m.feed(engine.Of(c))
			}
		},
		End: func(c *command.Call) {
			if c.Command.Class == command.SessionState {
				m.feed(engine.Of(c))
			}
		},
	}
	e.Commands.Register(family, &command.Row{Name: "monitor", Arity: 1, Flags: admin | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(m.join),
		Summary: "Streams every command that the server runs to this connection."})
}

func (m *monitors) join(c *engine.Call) error {
	if !c.CanBlock() {
		return resp.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if m.joined.Get(c.Session()) != nil {
		return nil
	}
	m.joined.Ensure(c.Session())
	c.Session().SetMonitoring(true)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sessions = append(m.sessions, c.Session())
	m.engine.Keyspace.Observe(&m.observer, true)
	return c.Reply.OK()
}

func (m *monitors) leave(s *session.Session, _ *struct{}) {
	s.SetMonitoring(false)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sessions = slices.DeleteFunc(m.sessions, func(other *session.Session) bool { return other == s })
	m.engine.Keyspace.Observe(&m.observer, len(m.sessions) > 0)
}

func (m *monitors) feed(c *engine.Call) {
	flags := c.Command.Flags
	if c.Session() == nil || flags&(command.Admin|command.SkipMonitor) != 0 && flags&command.ExecutesLua == 0 {
		return
	}
	var args []byte
	for _, arg := range c.Engine.Keyspace.Redacted(c.Command, c.Args) {
		args = appendQuoted(append(args, ' '), arg)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]%s\r\n", now.Unix(), now.Nanosecond()/1000, c.DB, origin(c), args)
	for _, s := range m.sessions {
		c.Push(s, line)
	}
}

func origin(c *engine.Call) string {
	switch peer := c.Session().Peer; {
	case c.Caller() != nil:
		return "lua"
	case peer.Unix:
		return "unix:" + strings.TrimSuffix(peer.LocalAddr, ":0")
	default:
		return peer.Addr
	}
}

func appendQuoted(line, arg []byte) []byte {
	const escaped, letters, hex = "\\\"\n\r\t\a\b", `\"nrtab`, "0123456789abcdef"
	line = append(line, '"')
	for _, c := range arg {
		if i := strings.IndexByte(escaped, c); i >= 0 {
			line = append(line, '\\', letters[i])
		} else if c < ' ' || c > '~' {
			line = append(line, '\\', 'x', hex[c>>4], hex[c&15])
		} else {
			line = append(line, c)
		}
	}
	return append(line, '"')
}
