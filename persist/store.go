// Package persist owns the data set on disk: it recovers the keys at start, saves
// snapshots, keeps the AOF and rewrites it, and decides whether the server may stop.
//
// One job at a time changes the files or replaces the keys: whoever has the store's
// job lock. Background jobs (schedule.go) give way to those that someone waits for.
package persist

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/persist/vfs"
	"github.com/darterdb/darter/shard"
)

// Replication is what a replication layer adds to the data set. Each field may be nil.
type Replication struct {
	// Following reports whether a primary decides when keys expire, so that snapshots
	// have to keep the overdue ones.
	Following func() bool
	// AtCut returns the auxiliary fields of a snapshot, in the barrier of its cut.
	AtCut func(c *engine.Exclusive) [][2]string
	// Stopping comes first in a shutdown, and may block until ctx ends. Its fields are
	// stored with the final state, overdue keys and all. CalledOff, unless it is nil,
	// is called if the server stays up.
	Stopping func(ctx context.Context, request engine.ShutdownRequest) (aux [][2]string, calledOff func())
	// Recovered gets the stored fields at start, before keys expire and clients are
	// served. There are none if anything was appended to the AOF after them.
	Recovered func(aux map[string]string)
	// Stamp is set on a node of a cluster. It returns what the files are to say of the keys
	// at the end of the last round: a short text of letters, digits and slashes, or none. It
	// is called on the collector's goroutine.
	Stamp func() string
	// Replaced is told the stamp of keys that have taken the place of all others, before
	// any file is written for them. At the start it comes before Recovered.
	Replaced func(stamp string)
}

// Store is the data set of one server.
type Store struct {
	// Replication is set before Run.
	Replication Replication
	// Saved, if it is set by then too, is told of each snapshot that is on disk. It must not block.
	Saved func(path string, summary snapshot.Summary)

	engine    *engine.Engine
	settings  *settings
	snapshots *snapshot.Service
	aof       *aof.Writer
	fs        vfs.FS
	dir       string
	folder    *aof.Folder

	lifetime context.Context
	end      context.CancelCauseFunc
	wake     chan struct{}
	workers  sync.WaitGroup

	jobLock chan struct{} // holds a token while a job runs
	// These belong to whoever has the job lock.
	snapshotLock, aofLock io.Closer
	lockedSnapshot        string
	warnedOf              shard.Features // see warnOfDialect
	aofStarted            bool
	// asideDue says that the files hold keys that a resync has dropped. Nothing may take
	// their place until they have been set aside.
	asideDue bool

	// mu is never held across I/O or a barrier.
	mu           sync.Mutex
	save         job
	rewrite      job
	urgent       int                // those who want the job lock at once
	cancelJob    context.CancelFunc // of the running background job
	loading      *progress
	lastLoad     snapshot.Summary
	lastSave     time.Time
	savedChanges int64 // the engine's count at the cut of that save
	savedKeys    bool  // the snapshot on disk may hold keys
	flushed      bool  // and FLUSHALL has removed them since
	refusing     bool
	stopping     bool // a shutdown has taken the job lock for good
}

// New adds the settings, commands and INFO fields to an engine that has yet to start.
func New(e *engine.Engine) *Store {
	s := &Store{
		engine: e, settings: declare(e.Config), snapshots: snapshot.New(e), lastSave: time.Now(),
		wake: make(chan struct{}, 1), jobLock: make(chan struct{}, 1),
	}
	s.lifetime, s.end = context.WithCancelCause(context.Background())
	s.aof = aof.NewWriter(e, s.settings.policy)
	s.registerCommands()
	e.AddInfo("Persistence", s.writeInfo)
	s.settings.aofOn.OnChange(s.applySettings)
	s.settings.saveRules.OnChange(s.applySettings)
	s.settings.stopOnSaveFail.OnChange(s.applySettings)
	return s
}

// Snapshots returns the service that streams snapshots.
func (s *Store) Snapshots() *snapshot.Service { return s.snapshots }

// AOFOn reports whether appendonly is set.
func (s *Store) AOFOn() bool { return s.settings.aofOn.Get() }

// SyncsAlways reports whether each write is promised to be on disk before it is acknowledged.
// The promise starts when the AOF's first rewrite ends, and holds while the disk fails.
func (s *Store) SyncsAlways() bool {
	state := s.aof.State()
	return s.settings.policy() == aof.Always && (state.Current || state.Failure != nil)
}

// AfterSync calls done once all effects so far are synced, or with the reason why
// they are not. Any goroutine or call may use it, and done must not block.
func (s *Store) AfterSync(done func(error)) { s.aof.AfterSync(done) }

// Open takes the data set in dir, once the settings are loaded. Clients get LOADING
// from now until Run has recovered it.
func (s *Store) Open(fs vfs.FS, dir string) error {
	s.fs, s.dir = fs, dir
	s.folder = aof.NewFolder(fs, filepath.Join(dir, s.settings.aofFolder.Get()), s.settings.aofName.Get())
	s.aof.Use(s.folder)
	s.setLoading(true)
	// A server that is to write nothing may share its folder, and locks only when asked to save.
	var err error
	if len(s.settings.saveRules.Get()) > 0 {
		err = s.lockSnapshot()
	}
	if s.AOFOn() {
		err = errors.Join(err, s.lockAOF())
	}
	if errors.Is(err, vfs.ErrLocked) {
		s.unlock()
		return fmt.Errorf("another server is using the data set in %s; give this one its own dir: %w", dir, err)
	}
	if err != nil {
		slog.Warn("cannot lock the data set, so nothing is saved until it can be", "cause", err)
	}
	return nil
}

func (s *Store) snapshotPath() string { return filepath.Join(s.dir, s.settings.snapshotName.Get()) }

func tempPath(path string) string {
	return filepath.Join(filepath.Dir(path), "temp-"+filepath.Base(path))
}

func (s *Store) lockSnapshot() error {
	path := s.snapshotPath()
	if s.lockedSnapshot == path {
		return nil
	}
	lock, err := s.fs.Lock(path + ".lock")
	if err != nil {
		return err
	}
	release(&s.snapshotLock)
	s.snapshotLock, s.lockedSnapshot = lock, path
	_ = s.fs.Remove(tempPath(path)) // there only after a crash
	return nil
}

func (s *Store) lockAOF() (err error) {
	if s.aofLock == nil {
		s.aofLock, err = s.folder.Lock()
	}
	return err
}

func (s *Store) unlock() {
	release(&s.snapshotLock)
	release(&s.aofLock)
}

func release(lock *io.Closer) {
	if *lock != nil {
		(*lock).Close()
		*lock = nil
	}
}

// lockJobs waits for the job lock. If urgent, it cancels a background job to get it.
func (s *Store) lockJobs(ctx context.Context, urgent bool) error {
	if urgent {
		s.locked(func() {
			s.urgent++
			if s.cancelJob != nil {
				s.cancelJob()
			}
		})
		defer s.locked(func() { s.urgent-- })
	}
	select {
	case s.jobLock <- struct{}{}:
		if s.lifetime.Err() == nil {
			return nil
		}
		<-s.jobLock
		return s.lifetime.Err()
	case <-s.lifetime.Done():
		return s.lifetime.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) unlockJobs() {
	<-s.jobLock
	s.reschedule()
}

func (s *Store) locked(run func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	run()
}

func (s *Store) following() bool { return s.Replication.Following != nil && s.Replication.Following() }
