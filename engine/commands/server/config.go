package server

import (
	"errors"
	"log/slog"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

type configCommands struct{ protected permission }

func registerConfig(e *engine.Engine) {
	cc := configCommands{declarePermission(e.Config, "enable-protected-configs", "change the settings that name files")}
	e.Commands.Register(family, &command.Row{Name: "config", Arity: -2, Summary: "Reads and changes settings.",
		Subcommands: []*command.Row{
			{Name: "get", Arity: -3, Flags: admin, Run: engine.Handle(configGet),
				Syntax: "pattern [pattern ...]", Summary: "Returns the settings whose names match any of the patterns."},
			{Name: "set", Arity: -4, Flags: admin, Class: command.AllShards, Secret: isSecretValue, Run: engine.HandleExclusive(cc.set),
				Tips:   command.ToAllNodes | command.JoinAllSucceeded,
				Syntax: "name value [name value ...]", Summary: "Changes settings: all of them or none."},
			{Name: "resetstat", Arity: 2, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(configResetStat),
				Tips:    command.ToAllNodes | command.JoinAllSucceeded,
				Summary: "Zeroes the statistics that INFO reports."},
			// It holds every shard so that no CONFIG SET waits, with its shards, for the disk.
			{Name: "rewrite", Arity: 2, Flags: admin, Class: command.AllShards, Refine: holdsAllForLong, Run: engine.HandleExclusive(configRewrite),
				Tips:    command.ToAllNodes | command.JoinAllSucceeded,
				Summary: "Writes the present settings to the settings file."},
		}})
}

// isSecretValue covers the argument after the name of a secret setting.
func isSecretValue(c *command.Call, i int) bool {
	if i < 3 {
		return false
	}
	spec, _ := c.Config().Lookup(string(c.Args[i-1]))
	return spec.Secret
}

func holdsAllForLong([][]byte) command.Traits {
	return command.Traits{Class: command.AllShards, Flags: admin, Long: true}
}

func configGet(c *engine.Call) error {
	pairs := c.Engine.Config.Get(texts(c.Args[2:]))
	c.Reply.Map(len(pairs) / 2)
	for _, text := range pairs {
		c.Reply.String(text)
	}
	return nil
}

func (cc configCommands) set(c *engine.Exclusive) error {
	pairs := texts(c.Args[2:])
	if len(pairs)%2 != 0 {
		return command.ErrSyntax
	}
	for i := 0; i < len(pairs); i += 2 {
		if spec, _ := c.Engine.Config.Lookup(pairs[i]); spec.Protected && !cc.protected.allows(c.Call) {
			return resp.Errorf("ERR %v", &config.SetError{Name: pairs[i], Cause: errors.New("can't set protected config")})
		}
	}
	if err := c.SetConfig(pairs); err != nil {
		return resp.Errorf("ERR %v", err)
	}
	return c.Reply.OK()
}

func configResetStat(c *engine.Exclusive) error {
	c.ResetStats()
	return c.Reply.OK()
}

func configRewrite(c *engine.Exclusive) error {
	switch err := c.Engine.Config.Rewrite(); {
	case errors.Is(err, config.ErrNoFile):
		return resp.Errorf("ERR %v", err)
	case err != nil:
		slog.Warn("cannot rewrite the settings file", "error", err)
		return resp.Errorf("ERR Rewriting config file: %v", err)
	}
	slog.Info("rewrote the settings file", "path", c.Engine.Config.File())
	return c.Reply.OK()
}
