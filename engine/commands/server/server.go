// Package server has the commands that inspect and administer the server itself:
// CONFIG, INFO, COMMAND, SLOWLOG, COMMANDLOG, HOTKEYS, MONITOR, SHUTDOWN, DEBUG and a few small ones.
package server

import (
	"fmt"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

var family = command.Family{Name: "server"}

const (
	anyTime = command.Loading | command.Stale
	admin   = command.Admin | command.NoScript | anyTime
)

// Register adds the commands and their settings.
func Register(e *engine.Engine) {
	declareIgnored(e.Config)
	declareUnsupported(e.Config)
	registerConfig(e)
	registerInfo(e)
	registerCommand(e)
	registerCommandLogs(e)
	registerHotKeys(e)
	registerMonitor(e)
	registerShutdown(e)
	registerDebug(e)
	e.Commands.Unsupported("loading modules is not supported", "module|load", "module|loadex", "module|unload")
	e.Commands.Unsupported("vector sets are not supported",
		"vadd", "vcard", "vdim", "vemb", "vgetattr", "vinfo", "vismember", "vlinks", "vrandmember", "vrange", "vrem", "vsetattr", "vsim")
	e.Commands.Register(family,
		&command.Row{Name: "time", Arity: 1, Flags: anyTime | command.Fast, Class: command.Pure, Proxy: command.ProxyAnyNode, Run: serverTime,
			Tips:    command.Nondeterministic,
			Summary: "Returns the server's time, in seconds and microseconds."},
		&command.Row{Name: "lolwut", Arity: -1, Flags: command.ReadOnly | command.Fast, Class: command.Pure, Run: lolwut,
			Syntax: "[VERSION version]", Summary: "Returns a picture and the server's version."},
		&command.Row{Name: "module", Arity: -2, Summary: "Reports on Redis modules, which darter cannot load.",
			Subcommands: []*command.Row{
				{Name: "list", Arity: 2, Flags: command.Admin | command.NoScript, Class: command.Pure,
					Run:     func(c *command.Call) error { return c.Reply.Array(0) },
					Tips:    command.Unordered,
					Summary: "Lists the loaded modules: none."},
			}},
	)
}

func serverTime(c *command.Call) error {
	now := time.Now()
	c.Reply.Array(2)
	c.Reply.BulkInt(now.Unix())
	return c.Reply.BulkInt(int64(now.Nanosecond() / 1000))
}

func lolwut(c *command.Call) error {
	if c.Is(1, "version") && len(c.Args) > 2 {
		if _, err := c.Int(2); err != nil {
			return err
		}
	}
	return c.Reply.Text(fmt.Sprintf("  ><(((((o>   ><(((((o>\n\ndarter %s, speaking Redis ver. %s\n", engine.Version, engine.RedisVersion))
}

// permission is a setting that opens something dangerous to no client, to all, or
// to those on this machine.
type permission struct{ setting *config.String }

func declarePermission(t *config.Table, name, what string) permission {
	return permission{t.Enum(config.Spec{Name: name, Default: "no", Fixed: true,
		Help: "Which clients may " + what + ": none, all, or those on loopback and the Unix socket."}, "no", "yes", "local")}
}

func (p permission) allows(c *engine.Call) bool {
	return p.setting.Get() == "yes" || p.setting.Get() == "local" && c.Session().Peer.Local
}

func texts(args [][]byte) []string {
	all := make([]string, len(args))
	for i, arg := range args {
		all[i] = string(arg)
	}
	return all
}
