package server

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// monitors feeds every command to the sessions that have run MONITOR. It observes
// the engine only while there is one.
type monitors struct {
	engine   *engine.Engine
	observer engine.Observer
	joined   engine.Attachment[struct{}]

	// mu also gives every monitor the same order of lines, with rising times.
	mu       sync.Mutex
	sessions []*engine.Session
}

func registerMonitor(e *engine.Engine) {
	m := &monitors{engine: e}
	m.joined = engine.NewAttachment(e, m.leave)
	// A script shows ahead of its own commands; SELECT and RESET once they have acted.
	m.observer = engine.Observer{
		Ordered: true,
		Start: func(c *engine.Call) {
			if c.Command.Class != engine.SessionState {
				m.feed(c)
			}
		},
		End: func(c *engine.Call) {
			if c.Command.Class == engine.SessionState {
				m.feed(c)
			}
		},
	}
	e.Register(family, &engine.Command{Name: "monitor", Arity: 1, Flags: admin, Class: engine.SessionState, Run: m.join,
		Summary: "Streams every command that the server runs to this connection."})
}

func (m *monitors) join(c *engine.Call) error {
	if !c.CanBlock() {
		return resp.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if m.joined.Get(c.Session) != nil {
		return nil
	}
	m.joined.Ensure(c.Session)
	c.Session.SetListening(true)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sessions = append(m.sessions, c.Session)
	m.engine.Observe(&m.observer, true)
	return c.Reply.OK()
}

func (m *monitors) leave(s *engine.Session, _ *struct{}) {
	s.SetListening(false)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sessions = slices.DeleteFunc(m.sessions, func(other *engine.Session) bool { return other == s })
	m.engine.Observe(&m.observer, len(m.sessions) > 0)
}

func (m *monitors) feed(c *engine.Call) {
	flags := c.Command.Flags
	if c.Session == nil || flags&(engine.Admin|engine.SkipMonitor) != 0 && flags&engine.ExecutesLua == 0 {
		return
	}
	var args []byte
	for _, arg := range shownArgs(c) {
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
	switch peer := c.Session.Peer; {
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
