// Package acl keeps the server's users, and has the ACL command: rules, tokens, the
// log of denials, and the slow-down on failed logins. The rules themselves are
// engine/acl's.
package acl

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/engine/pace"
)

// service is the engine's Authority.
type service struct {
	engine                            *engine.Engine
	requirePass, file, channelDefault *config.String
	rateLimit, failureDelay           *config.Int
	declared                          acl.Roster // by the settings

	// users changes only while all shards and mu are held. A login needs mu, since it
	// may run with no shard, beside a busy script.
	mu    sync.RWMutex
	users map[string]*user
	// userBytes is the memory that the users take.
	userBytes atomic.Int64

	tokens       tokens
	log          denialLog
	failures     pace.Hosts
	loginWarning logging.Limited
}

// Register adds the command and its settings, and makes the engine ask for logins.
func Register(e *engine.Engine) {
	s := &service{engine: e}
	e.Services.Authority = s
	s.declareSettings(e.Config)
	s.tokens.init(e)
	s.log.init(e)
	e.Overhead.Count(engine.ForUsers, s.userBytes.Load)
	e.Hook(engine.Hooks{Prepare: s.start, ResetStats: s.log.resetTotals})

	const (
		open  = command.NoScript | command.Loading | command.Stale
		admin = open | command.Admin
	)
	usesDisk := func([][]byte) command.Traits {
		return command.Traits{Class: command.AllShards, Flags: admin, Long: true}
	}
	e.Commands.Register(command.Family{Name: "server"}, &command.Row{Name: "acl", Arity: -2, Summary: "Manages users and what they may do.",
		Subcommands: []*command.Row{
			{Name: "setuser", Arity: -3, Flags: admin, Class: command.AllShards, Secret: isUserSecret, Run: engine.HandleExclusive(s.setUser),
				Tips:   command.ToAllNodes | command.JoinAllSucceeded,
				Syntax: "username [rule [rule ...]]", Summary: "Makes a user or changes one: by all of the rules, or none."},
			{Name: "deluser", Arity: -3, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(s.deleteUsers),
				Tips:   command.ToAllNodes | command.JoinAllSucceeded,
				Syntax: "username [username ...]", Summary: "Deletes users, and ends their tokens and connections."},
			{Name: "getuser", Arity: 3, Flags: admin, Run: s.getUser,
				Syntax: "username", Summary: "Describes a user."},
			{Name: "list", Arity: 2, Flags: admin, Run: s.list, Summary: "Returns every user as a line of an ACL file."},
			{Name: "users", Arity: 2, Flags: admin, Run: engine.Handle(s.names), Summary: "Returns the names of the users."},
			{Name: "whoami", Arity: 2, Flags: open, Run: engine.Handle(whoAmI), Summary: "Returns the name of the connection's user."},
			{Name: "dryrun", Arity: -4, Flags: admin, Run: engine.Handle(s.dryRun),
				Syntax: "username command [arg [arg ...]]", Summary: "Says whether a user may run a request, without running it."},
			{Name: "cat", Arity: -2, Flags: open, Run: engine.Handle(categories),
				Syntax: "[category]", Summary: "Lists the categories of commands, or the commands in one."},
			{Name: "genpass", Arity: -2, Flags: open, Run: generatePassword,
				Syntax: "[bits]", Summary: "Returns a random password in hexadecimal, of 256 bits unless told."},
			{Name: "log", Arity: -2, Flags: admin, Run: engine.Handle(s.log.command),
				Syntax: "[count | RESET]", Summary: "Returns the latest denials and failed logins, or forgets them."},
			{Name: "load", Arity: 2, Flags: admin, Class: command.AllShards, Refine: usesDisk, Run: engine.HandleExclusive(s.load),
				Summary: "Replaces the users with those of the ACL file, unless it has an error."},
			{Name: "save", Arity: 2, Flags: admin, Class: command.AllShards, Refine: usesDisk, Run: engine.HandleExclusive(s.save),
				Tips:    command.ToAllNodes | command.JoinAllSucceeded,
				Summary: "Writes the users to the ACL file."},
			{Name: "token", Arity: -4, Flags: admin, Secret: isTokenSecret, Run: engine.Handle(s.token),
				Syntax:  "<CREATE username seconds | REVOKE token>",
				Summary: "Returns a token that logs a user in for a time, or ends one and its connections."},
		}})
}

// isUserSecret covers the name and all the rules, as Redis does.
func isUserSecret(_ *command.Call, i int) bool { return i >= 2 }

// isTokenSecret spares ACL TOKEN CREATE, whose token is only in the reply.
func isTokenSecret(c *command.Call, i int) bool { return i >= 2 && !c.Is(2, "create") }

func (s *service) declareSettings(t *config.Table) {
	s.requirePass = t.String(config.Spec{Name: "requirepass", Secret: true,
		Help: "The password of the default user, which clients must then give to AUTH. Empty means none."})
	s.file = t.String(config.Spec{Name: "aclfile", Fixed: true,
		Help: "A file of user lines, read at start and by ACL LOAD, and written by ACL SAVE."})
	s.channelDefault = t.Enum(config.Spec{Name: "acl-pubsub-default", Default: "resetchannels",
		Help: "Whether a new user may use no channel, or all."}, "resetchannels", "allchannels")
	s.rateLimit = t.Int(config.Spec{Name: "client-rate-limit", Default: "0",
		Help: "The most commands a second from one connection, or over HTTP from one address. Further ones wait. 0 means no limit."},
		0, math.MaxInt32)
	s.failureDelay = t.Int(config.Spec{Name: "login-failure-delay", Default: "200",
		Help: "The milliseconds by which each failed login, after the first five, delays the logins from its address. 0 means none."},
		0, 60_000)
	t.Directive(config.Spec{Name: "user", Help: "A user's name and rules, as for ACL SETUSER. May be repeated, but not used with aclfile."},
		config.Directive{
			Apply: func(origin string, words []string) error {
				// acl-pubsub-default may not have been read yet, so use the value that refuses the fewest rules.
				return s.declared.Define(acl.Language{Engine: s.engine}, origin, words)
			},
			Lines: s.settingsLines,
		})
	s.requirePass.OnCommit(s.passwordSet)
	s.rateLimit.OnCommit(func() {
		for _, u := range s.users {
			s.publish(u)
		}
	})
}

func (s *service) language() acl.Language {
	return acl.Language{Engine: s.engine, AllChannels: s.channelDefault.Get() == "allchannels"}
}
