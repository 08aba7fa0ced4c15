package persist

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/persist/vfs"
)

// Replace empties the keys and functions, runs load, and has the files follow the new
// data. Clients get LOADING meanwhile, no key expires, and no effect is recorded. If load
// fails, the old files are whole and are loaded again, as a restart would load them.
func (s *Store) Replace(ctx context.Context, load func() error) error {
	return s.Resync(ctx, Resync{Load: load})
}

// Resync is a primary's keys, which are to take the place of a replica's.
type Resync struct {
	Load func() error
	// Stamp is that of the new keys.
	Stamp string
	// SetAside says that the primary may never have had the present keys, so their files are kept.
	SetAside bool
}

// Resync is Replace for a replica.
func (s *Store) Resync(ctx context.Context, with Resync) error {
	if err := s.lockJobs(ctx, true); err != nil {
		return err
	}
	defer s.unlockJobs()
	setAside := with.SetAside && s.prepareToSetAside(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	s.setLoading(true)
	defer s.setLoading(false)
	return s.refill(func() error {
		if err := with.Load(); err != nil {
			return err
		}
		s.replaced(with.Stamp)
		s.asideDue = s.asideDue || setAside
		if err := s.setAsideIfDue(); err != nil {
			slog.Error("the files of the dropped keys stay in place, and nothing is saved until they can be set aside", "cause", err)
		}
		s.followKeys()
		s.locked(func() { s.save.requested = s.save.requested || len(s.settings.saveRules.Get()) > 0 })
		return nil
	})
}

// followKeys gives the AOF a new base, after the keys have been replaced without any effects.
func (s *Store) followKeys() {
	if s.AOFOn() {
		_ = s.rewriteAOF(s.lifetime, nil) // the AOF has the failure, and refuses writes
	}
}

// refill needs the job lock, and clients kept away. If neither load nor the files can fill
// the keys, it ends the server, before anything can save a part of the data.
func (s *Store) refill(load func() error) error {
	s.empty()
	err := load()
	if err != nil && s.lifetime.Err() == nil {
		slog.Warn("loading failed; going back to the data set on disk")
		s.empty()
		s.asideDue = false // the keys are about to be those of the files again
		if _, err := s.recover(s.lifetime); err != nil {
			s.end(fmt.Errorf("the keys are lost from memory: %w", err))
		}
	}
	if s.lifetime.Err() == nil {
		s.finishLoading()
	}
	return err
}

func (s *Store) empty() {
	s.engine.Barrier(func(c *engine.Exclusive) {
		c.SetLoading(true)
		c.Flush(command.AllDatabases)
		s.engine.Services.Libraries.FlushLibraries()
	})
	s.aof.Flush()
}

func (s *Store) finishLoading() {
	_, err := vfs.Size(s.fs, s.snapshotPath())
	s.engine.Barrier(func(c *engine.Exclusive) {
		c.SetLoading(false)
		changes := c.Changes()
		s.locked(func() { s.savedChanges, s.savedKeys = changes, err == nil })
	})
}

var holdEveryone = &admission.Rule{}

// frozen runs a job while no client's command runs.
func (s *Store) frozen(run func() error) error {
	if err := s.lockJobs(s.lifetime, false); err != nil {
		return err
	}
	defer s.unlockJobs()
	s.engine.Barrier(func(c *engine.Exclusive) { c.Enforce(holdEveryone, true) })
	err := run()
	if s.lifetime.Err() == nil {
		s.engine.Barrier(func(c *engine.Exclusive) { c.Enforce(holdEveryone, false) })
	}
	return err
}

// reloadSnapshot is DEBUG RELOAD. Overdue keys come back too wherever an AOF or a
// replica still awaits their deletion.
func (s *Store) reloadSnapshot(save bool) error {
	var logging bool
	s.engine.Barrier(func(c *engine.Exclusive) { logging = c.Logging() })
	keepExpired := logging || s.following()
	var err error
	if save {
		err = s.saveSnapshot(s.lifetime, keepExpired, s.Replication.AtCut)
	} else {
		_, err = vfs.Size(s.fs, s.snapshotPath())
	}
	if err != nil {
		return err
	}
	return s.refill(func() error {
		debug.FreeOSMemory() // The keys that were just flushed are garbage, and there may be no room for two copies.
		_, err := s.loadSnapshot(s.lifetime, keepExpired)
		if err == nil && !save {
			s.replaced("")
			s.followKeys()
		}
		return err
	})
}

// reloadAOF is DEBUG LOADAOF.
func (s *Store) reloadAOF() error {
	if s.aofNeedsBase() {
		if err := s.rewriteAOF(s.lifetime, nil); err != nil {
			return err
		}
	}
	paths, err := s.folder.Paths()
	if err != nil {
		return err
	} else if len(paths) == 0 {
		return errors.New("there is no AOF")
	}
	return s.refill(func() error {
		files, err := s.loadAOF(s.lifetime, s.folder.ManifestPath(), paths)
		if err == nil && s.AOFOn() {
			err = s.aof.Resume(files)
		}
		return err
	})
}
