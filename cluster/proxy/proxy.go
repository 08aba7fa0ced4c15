package proxy

import (
	"slices"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/connection/tracking"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/session"
)

// Proxy is a session.Forwarder, and the far end of other nodes' links.
type Proxy struct {
	engine  *engine.Engine
	node    *cluster.Node
	enabled *config.Bool
	pool    pool
}

// New declares the setting, and has the engine forward.
func New(e *engine.Engine, node *cluster.Node) *Proxy {
	p := &Proxy{engine: e, node: node, enabled: e.Config.Bool(config.Spec{Name: "cluster-proxy", Default: "no",
		Help: "Forward commands to the nodes that own their keys, instead of answering MOVED. A change holds for new connections."})}
	p.pool.init(p)
	e.Services.Forwarder = p
	node.Bus.Handle(linkKind, p.serve)
	return p
}

// Close cuts the links.
func (p *Proxy) Close() { p.pool.stop() }

// Admits implements session.Forwarder, as the methods that follow do.
func (p *Proxy) Admits(peer session.Peer) bool {
	return p.node.Enabled() && (peer.Gateway || p.enabled.Get())
}

// Serves leaves out the clients that have chosen this node: to read its copy, or to be
// told of changes, which only a key's owner sees.
func (p *Proxy) Serves(s *session.Session) bool { return !s.ReadOnlyMode && !tracking.On(s) }

// Claims takes the commands that concern every group, and the waits that would be
// answered without regard to a write that has been forwarded.
func (p *Proxy) Claims(s *session.Session, cmd *command.Row) bool {
	if cmd.Flags&command.Blocking != 0 {
		return s.WroteElsewhere && awaitsWrites(cmd)
	}
	return joins[cmd.Proxy] != nil || cmd.Proxy == command.ProxyCursor
}

func awaitsWrites(cmd *command.Row) bool { return cmd.Proxy == command.ProxyAwaitsWrites }

func writes(commands []executor.Invocation) bool {
	return slices.ContainsFunc(commands, func(c executor.Invocation) bool { return c.Command.Flags&(command.Write|command.MayReplicate) != 0 })
}

// Forward does on the session's loop only what must be done there.
func (p *Proxy) Forward(f *session.Forwarding) {
	r := &run{Forwarding: f, proxy: p, route: route{rules: f.Rules, resp3: f.Reply.RESP3, db: f.DB}}
	r.room.Store(int64(f.Reply.Limit))
	r.writes = slices.ContainsFunc(f.Requests, func(q session.Request) bool { return writes(q.Commands) })
	f.Session.WroteElsewhere = f.Session.WroteElsewhere || r.writes
	if first := f.Requests[0]; !first.Exec {
		if cmd := first.Commands[0].Command; awaitsWrites(cmd) {
			f.Session.WroteElsewhere = false
		} else if cmd.IsWatch() && f.Watch == nil {
			f.Watch = &watch{pool: &p.pool, unwatch: p.engine.Commands.Row("unwatch")}
		}
	}
	go func() {
		r.answer()
		f.Done(r.room.Load() >= 0)
	}()
}
