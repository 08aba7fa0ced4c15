package persist

import (
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const (
	errSaving    = resp.Error("ERR Background save already in progress")
	errRewriting = resp.Error("ERR Background append only file rewriting already in progress")
	errOtherJob  = resp.Error("ERR Another child process is active (AOF?): can't BGSAVE right now. " +
		"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
	errCannotWait = resp.Error("ERR Command not allowed inside a transaction")

	// cutPatience is how long the reply to a background job waits for its cut, which
	// may be behind a snapshot for a replica.
	cutPatience = time.Second
)

func (s *Store) registerCommands() {
	const (
		admin = command.Admin | command.NoScript
		all   = command.AllShards
	)
	s.engine.Commands.Register(command.Family{Name: "server"},
		&command.Row{Name: "save", Arity: 1, Flags: admin | command.NoMulti, Class: all, Run: engine.Handle(s.saveCommand),
			Summary: "Saves a snapshot, and replies when it is on disk. Other clients are served meanwhile."},
		&command.Row{Name: "bgsave", Arity: -1, Flags: admin, Class: all, Run: engine.Handle(s.bgsave),
			Syntax: "[SCHEDULE | CANCEL]", Summary: "Starts to save a snapshot."},
		&command.Row{Name: "bgrewriteaof", Arity: 1, Flags: admin, Class: all, Run: engine.Handle(s.bgrewriteaof),
			Summary: "Starts to replace the AOF by a snapshot and what follows it."},
		&command.Row{Name: "lastsave", Arity: 1, Flags: command.Loading | command.Stale | command.Fast,
			ACL: command.CatAdmin | command.CatDangerous, Run: engine.Handle(s.lastsave),
			Tips:    command.Nondeterministic,
			Summary: "Returns the Unix time of the last snapshot that was saved."},
		&command.Row{Name: "debug", Subcommands: []*command.Row{
			{Name: "reload", Arity: -2, Flags: admin | command.Stale | command.NoMulti, Class: all, Run: engine.Handle(s.debugReload),
				Syntax: "[NOSAVE]", Summary: "Saves a snapshot, and loads it in place of the keys."},
			{Name: "loadaof", Arity: 2, Flags: admin | command.Stale | command.NoMulti, Class: all, Run: engine.Handle(s.debugLoadAOF),
				Summary: "Loads the AOF in place of the keys."},
		}},
	)
	// Where there are save rules, flushed keys must not come back after a crash.
	s.engine.Hook(engine.Hooks{FlushAll: func(*engine.Exclusive) {
		if len(s.settings.saveRules.Get()) > 0 {
			s.locked(func() { s.flushed = s.savedKeys })
		}
	}})
}

// await runs a job off the shards, and has only the calling client wait for it.
func await(c *engine.Call, failure string, run func() error) error {
	if !c.CanBlock() {
		return errCannotWait
	}
	waiter := c.Suspend(0, nil)
	go func() {
		err := run()
		waiter.Finish(func(reply *resp.Writer) {
			if err != nil {
				reply.Error(resp.Errorf("ERR %s: %v", failure, err))
			} else {
				reply.OK()
			}
		})
	}()
	return nil
}

// busyWith reports whether a job of a kind is under way, as a client sees it. It needs s.mu.
func (s *Store) busyWith(j *job) bool {
	if j.running {
		return j.awaited || j.requested
	}
	if j == &s.save {
		return j.requested && !s.rewrite.running && !s.rewrite.requested
	}
	return (j.requested || s.aofNeedsBase() && j.failures == 0 && s.loading == nil) && !s.save.running
}

func (s *Store) saveCommand(c *engine.Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.busyWith(&s.save) {
		return errSaving
	}
	return await(c, "cannot save", func() error { return s.Save(s.lifetime) })
}

func (s *Store) bgsave(c *engine.Call) error {
	if len(c.Args) == 2 && c.Is(1, "cancel") {
		return s.cancelSave(c)
	}
	schedule := len(c.Args) == 2 && c.Is(1, "schedule")
	if len(c.Args) > 1 && !schedule {
		return command.ErrSyntax
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch rewriting := s.busyWith(&s.rewrite); {
	case s.busyWith(&s.save):
		return errSaving
	case rewriting && !schedule && c.CanBlock():
		return errOtherJob
	default:
		return s.request(c, &s.save, "Background saving", rewriting)
	}
}

// cancelSave does not count as a failure, so a save rule that is met starts another save.
func (s *Store) cancelSave(c *engine.Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	scheduled := s.save.requested
	s.save.requested = false
	switch {
	case s.save.running && s.cancelJob != nil:
		s.save.calledOff = true
		s.cancelJob()
		return c.Reply.Status("Background saving cancelled")
	case scheduled:
		return c.Reply.Status("Scheduled background saving cancelled")
	}
	return resp.Error("ERR Background saving is currently not in progress or scheduled")
}

func (s *Store) bgrewriteaof(c *engine.Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.busyWith(&s.rewrite) {
		return errRewriting
	}
	return s.request(c, &s.rewrite, "Background append only file rewriting", s.busyWith(&s.save))
}

// request asks for a background job. "Started" is said after its cut, so that the
// client's next command is not in the snapshot. It needs s.mu.
func (s *Store) request(c *engine.Call, j *job, what string, later bool) error {
	j.requested = true
	defer s.reschedule()
	if later || !c.CanBlock() {
		return c.Reply.Status(what + " scheduled")
	}
	waiter := c.Suspend(0, nil)
	j.onCut = func() { waiter.Finish(func(reply *resp.Writer) { reply.Status(what + " started") }) }
	time.AfterFunc(cutPatience, j.onCut)
	return nil
}

func (s *Store) lastsave(c *engine.Call) error { return c.Reply.Int(s.Status().LastSave.Unix()) }

func (s *Store) debugReload(c *engine.Call) error {
	for i := 2; i < len(c.Args); i++ {
		if !c.Is(i, "nosave") {
			return resp.Error("ERR DEBUG RELOAD only supports the NOSAVE option.")
		}
	}
	save := len(c.Args) == 2
	return await(c, "Error trying to load the RDB dump", func() error {
		return s.frozen(func() error { return s.reloadSnapshot(save) })
	})
}

func (s *Store) debugLoadAOF(c *engine.Call) error {
	return await(c, "Error trying to load the AOF files", func() error { return s.frozen(s.reloadAOF) })
}
