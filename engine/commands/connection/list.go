package connection

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/connection/tracking"
	"github.com/darterdb/darter/engine/commands/pubsub"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

func clientInfo(c *engine.Call) error { return describeAll(c, []*session.Session{c.Session()}) }

func listClients(c *engine.Exclusive) error {
	if len(c.Args) > 3 && c.Is(2, "id") && !slices.ContainsFunc(c.Args[3:], isFilterName) {
		return listByID(c)
	}
	chosen := filters{}
	if err := chosen.parse(c.Call); err != nil {
		return err
	}
	return describeAll(c.Call, chosen.pick(c))
}

// listByID is Redis's form, which lists in the order of the arguments.
func listByID(c *engine.Exclusive) error {
	var sessions []*session.Session
	for _, arg := range c.Args[3:] {
		id, ok := resp.ParseInt(arg)
		if !ok {
			return resp.Error("ERR Invalid client ID")
		}
		if s := c.Engine.Sessions.ByID(id); s != nil {
			sessions = append(sessions, s)
		}
	}
	return describeAll(c.Call, sessions)
}

func describeAll(c *engine.Call, sessions []*session.Session) error {
	var text strings.Builder
	for _, s := range sessions {
		// Long names and repeated ids can ask for any amount of text.
		if s == c.Session() {
			describe(&text, s, c.Command, c.Args)
		} else {
			describe(&text, s, nil, nil)
		}
		if c.Reply.Limit > 0 && text.Len() > c.Reply.Limit {
			return resp.Error("ERR the list of clients is larger than a reply may be")
		}
	}
	return c.Reply.Text(text.String())
}

// Describe returns the line of CLIENT INFO for the session of a call.
func Describe(s *session.Session, running *command.Row, args [][]byte) string {
	var text strings.Builder
	describe(&text, s, running, args)
	return strings.TrimSuffix(text.String(), "\n")
}

// describe writes a session's line. Buffers belong to a session only while it uses
// them, so the fields for Redis's spare and fixed buffers are 0. Running is the
// session's own command that asks, with its arguments, or nil.
//
// The fields are those of Redis 7.2, since many releases of go-redis fail on one that they do not know.
func describe(text *strings.Builder, s *session.Session, running *command.Row, args [][]byte) {
	status, subscribed, tracked := s.Status(), pubsub.CountsOf(s), tracking.StatusOf(s)
	name, argBytes := "NULL", 0
	if running != nil {
		name = running.Name
		for _, arg := range args {
			argBytes += len(arg)
		}
		// The status counts only what is unread, but the running request is held too.
		request := int64(command.RequestBytes(args))
		status.InputBytes += request
		status.TotalBytes += request
	} else if status.LastCommand != nil {
		name = status.LastCommand.Name
	}
	events, backlogs := "r", 0
	if status.OutputBytes > 0 {
		events, backlogs = "rw", 1
	}
	fmt.Fprintf(text, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s ",
		s.ID, s.Peer.Addr, s.Peer.LocalAddr, s.Peer.FD, s.Name, time.Since(s.Created)/time.Second,
		max(status.IdleSeconds, 0), flagLetters(s, status, tracked))
	if letters := capabilitiesOf(s); letters != "" {
		fmt.Fprintf(text, "capa=%s ", letters)
	}
	fmt.Fprintf(text, "db=%d sub=%d psub=%d ssub=%d multi=%d ",
		status.DB, subscribed.Channels, subscribed.Patterns, subscribed.ShardChannels, status.Queued)
	fmt.Fprintf(text, "qbuf=%d qbuf-free=0 argv-mem=%d multi-mem=%d rbs=0 rbp=0 obl=0 oll=%d omem=%d tot-mem=%d ",
		status.InputBytes, argBytes, status.TxBytes, backlogs, status.OutputBytes, status.TotalBytes)
	fmt.Fprintf(text, "events=%s cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s\n",
		events, name, s.User().Name, tracked.Redirect, protocol(s), s.LibName, s.LibVersion)
}

func flagLetters(s *session.Session, status session.Status, tracked tracking.Status) string {
	var letters []byte
	for _, flag := range []struct {
		letter byte
		on     bool
	}{
		{'O', s.Monitoring()},
		{'S', s.Fed()},
		{'M', s.Replays},
		{'P', s.Subscriptions > 0},
		{'x', status.Queued >= 0},
		{'b', status.Blocked},
		{'t', tracked.On},
		{'R', tracked.BrokenRedirect},
		{'B', tracked.Broadcast},
		{'r', s.ReadOnlyMode},
		{'U', s.Peer.Unix},
		{'e', s.NoEvict},
		{'T', s.NoTouch},
	} {
		if flag.on {
			letters = append(letters, flag.letter)
		}
	}
	if letters == nil {
		return "N"
	}
	return string(letters)
}

func capabilitiesOf(s *session.Session) string {
	if s.FollowsRedirects {
		return "r"
	}
	return ""
}
