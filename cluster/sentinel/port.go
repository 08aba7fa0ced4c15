package sentinel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/acl"
	"github.com/darterdb/darter/engine/commands/connection"
	"github.com/darterdb/darter/engine/commands/pubsub"
	"github.com/darterdb/darter/engine/commands/server"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

// An engine of its own serves the Sentinel's port. It shares no keys, users, clients or channels with
// the node's, so nothing of those can be reached through it, whatever command is sent.

const errNeedsPassword = resp.Error("NOPERM The data has a password and this Sentinel has none, so it takes no administrative commands; set sentinel-requirepass")

var (
	portCommands = []string{
		"acl", "auth", "client", "command", "hello", "info", "ping", "psubscribe", "publish", "punsubscribe", "role", "sentinel",
		"subscribe", "unsubscribe",
	}
	infoSections = []string{"server", "clients", "stats", "cpu", "sentinel"}
)

// Port is the optional port on which a node is a Sentinel and nothing else.
type Port struct {
	// Plain and TLS are its numbers, each 0 for none.
	Plain, TLS *config.Int

	announced *config.Int
	password  *config.String
	ordinary  *sentinel
}

func declarePort(ordinary *sentinel) *Port {
	t := ordinary.data.Config
	number := func(name, help string) *config.Int {
		return t.Int(config.Spec{Name: name, Default: "0", Fixed: true, Help: help}, 0, math.MaxUint16)
	}
	p := &Port{
		Plain:     number("sentinel-port", "With cluster-groups 1, a TCP port on which the node is a Sentinel and nothing else. 0 means none."),
		TLS:       number("sentinel-tls-port", "The same for clients that use TLS, with the certificates of tls-port."),
		announced: number("sentinel-announce-port", "What Sentinel's clients are told in place of sentinel-port, or of sentinel-tls-port if there is only that. 0 is the port itself."),
		password: t.String(config.Spec{Name: "sentinel-requirepass", Fixed: true, Secret: true,
			Help: "The password of sentinel-port and sentinel-tls-port. Empty means none, whatever requirepass is."}),
		ordinary: ordinary,
	}
	ordinary.node.AnnounceSentinel(p.announcedPorts)
	return p
}

// Enabled reports whether the settings ask for the port.
func (p *Port) Enabled() bool { return p.Plain.Get() != 0 || p.TLS.Get() != 0 }

func (p *Port) announcedPorts() (plain, secure int) {
	switch {
	case p.Plain.Get() != 0:
		return int(cmp.Or(p.announced.Get(), p.Plain.Get())), int(p.TLS.Get())
	case p.TLS.Get() != 0:
		return 0, int(cmp.Or(p.announced.Get(), p.TLS.Get()))
	}
	return 0, 0
}

// NewEngine returns the engine for the port. The caller starts it after the node has been opened, and before that starts.
func (p *Port) NewEngine() (*engine.Engine, error) {
	s := *p.ordinary
	if !s.node.Enabled() {
		return nil, errors.New("sentinel-port needs a cluster: give the first node cluster-enabled yes and cluster-groups 1, and the others cluster-join")
	}
	e := engine.New()
	e.IsSentinel = true
	e.Sessions.Settings.MaxClients = s.data.Sessions.Settings.MaxClients
	s.engine = e
	acl.Register(e)
	connection.Register(e)
	pubsub.Register(e)
	server.Register(e)
	s.register()
	s.registerPortCommands()
	p.addInfo(&s)
	p.guardAdministration(e)

	// Sentinel's clients are on other machines, and many cannot send it a password.
	flags := []string{"--protected-mode", "no", "--requirepass", p.password.Get()}
	kept := map[*command.Row]bool{}
	for _, name := range portCommands {
		kept[e.Commands.Row(name)] = true
	}
	for _, row := range e.Commands.Offers() {
		if !kept[row] {
			flags = append(flags, "--rename-command", row.Name, "")
		}
	}
	if err := e.Config.Load(flags, nil); err != nil {
		return nil, err
	}
	return e, e.Prepare()
}

// guardAdministration keeps a client whom the node would turn away from causing a failover, or from locking others out.
func (p *Port) guardAdministration(e *engine.Engine) {
	if p.password.Get() != "" {
		return
	}
	sessions := p.ordinary.data.Sessions
	for _, row := range e.Commands.Rows() {
		run := row.Run
		if run == nil || row.Flags&command.Admin == 0 {
			continue
		}
		row.Run = func(c *command.Call) error {
			switch {
			case sessions.LoginRequired():
				return errNeedsPassword
			case sessions.Settings.ProtectedMode.Get() && !engine.Of(c).Session().Peer.Local:
				return resp.Error("NOPERM In protected mode a Sentinel with no password takes administrative commands only from loopback; set sentinel-requirepass")
			}
			return run(c)
		}
	}
}

// registerPortCommands adds what a Sentinel has beyond that which the ordinary port answers too.
func (s *sentinel) registerPortCommands() {
	commands := s.engine.Commands
	commands.Register(command.Family{Name: "sentinel"},
		&command.Row{Name: "role", Arity: 1, Flags: query | command.Fast, Run: s.role, Summary: "Says that this is a Sentinel, and of which primary."},
		&command.Row{Name: "sentinel", Subcommands: []*command.Row{
			{Name: "is-master-down-by-addr", Arity: 6, Flags: query, Run: s.handler(view.isDown), Syntax: "ip port epoch runid",
				Summary: "Says whether the primary at an address is down. It never gives a vote."},
			{Name: "is-primary-down-by-addr", Arity: 6, Flags: query, Run: s.handler(view.isDown), Syntax: "ip port epoch runid",
				Summary: "Is Valkey's name for IS-MASTER-DOWN-BY-ADDR."},
			{Name: "pending-scripts", Arity: 2, Flags: query, Run: func(c *command.Call) error { return c.Reply.Array(0) },
				Summary: "Lists the scripts that wait to run: none."},
		}})
	commands.Row("publish").Run = func(*command.Call) error {
		return resp.Error("ERR Only HELLO messages are accepted by Sentinel instances.")
	}
}

func (s *sentinel) role(c *command.Call) error {
	c.Reply.Array(2)
	c.Reply.String("sentinel")
	return c.Reply.Strings(s.name.Get())
}

func (v view) isDown(c *engine.Call) error {
	down := int64(0)
	if string(c.Args[2]) == v.host(v.head) && string(c.Args[3]) == v.port(v.head) && v.headIsDown() {
		down = 1
	}
	c.Reply.Array(3)
	c.Reply.Int(down)
	c.Reply.String("*")
	return c.Reply.Int(0)
}

func (p *Port) addInfo(s *sentinel) {
	s.engine.AddInfo("Server", func(_ *engine.Exclusive, info *engine.Info) {
		info.Add("redis_mode", "sentinel")
		info.Add("run_id", s.node.ID)
		info.Add("tcp_port", cmp.Or(p.Plain.Get(), p.TLS.Get()))
	})
	s.engine.AddInfo("Sentinel", s.info)

	row := s.engine.Commands.Row("info")
	everySection := row.Run
	row.Run = func(c *command.Call) error {
		request := c.Args
		defer func() { c.Args = request }()
		c.Args = ownSections(request)
		return everySection(c)
	}
}

// ownSections narrows a request for INFO to the sections that a Sentinel has.
func ownSections(request [][]byte) [][]byte {
	asks := func(name string) bool {
		return slices.ContainsFunc(request[1:], func(arg []byte) bool { return command.Is(arg, name) })
	}
	all := len(request) == 1 || asks("all") || asks("everything") || asks("default")
	// The empty name matches no section, and keeps an empty list from meaning all of them.
	narrowed := [][]byte{request[0], nil}
	for _, section := range infoSections {
		if all || asks(section) {
			narrowed = append(narrowed, []byte(section))
		}
	}
	return narrowed
}

func (s *sentinel) info(c *engine.Exclusive, info *engine.Info) {
	v, known := s.viewOf(s.node.Acted())
	primaries := 0
	if known {
		primaries = 1
	}
	info.Add("sentinel_masters", primaries)
	info.Add("sentinel_tilt", 0)
	info.Add("sentinel_tilt_since_seconds", -1)
	for _, name := range []string{"total_tilt", "running_scripts", "scripts_queue_length", "simulate_failure_flags"} {
		info.Add("sentinel_"+name, 0)
	}
	if !known {
		return
	}
	v.cutOff, v.tls = s.node.CutOff(), c.Session().Peer.TLS
	status := "ok"
	if v.group.Primary == "" {
		status = "odown"
	} else if v.headIsDown() {
		status = "sdown"
	}
	info.Add("master0", fmt.Sprintf("name=%s,status=%s,address=%s:%s,slaves=%d,sentinels=%d",
		s.name.Get(), status, v.host(v.head), v.port(v.head), len(v.replicaNodes()), len(v.otherSentinels())+1))
}
