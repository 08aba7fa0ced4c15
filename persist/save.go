package persist

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/persist/vfs"
	"github.com/darterdb/darter/resp"
)

// continuedField marks a snapshot that a replication stream may continue, so that
// its overdue keys are loaded too.
const continuedField = "darter-continued"

var saveRefusal = &admission.Rule{Any: command.Write, Err: resp.Error("MISCONF Redis is configured to save RDB snapshots, " +
	"but it's currently unable to persist to disk. Commands that may modify the data set are disabled, because this " +
	"instance is configured to report errors during writes if RDB snapshotting fails (stop-writes-on-bgsave-error " +
	"option). Please check the Redis logs for details about the RDB error.")}

// Save saves a snapshot, after any job that is running, and returns when it is on disk.
func (s *Store) Save(ctx context.Context) error {
	if err := s.lockJobs(ctx, false); err != nil {
		return err
	}
	defer s.unlockJobs()
	if s.Status().Loading {
		return loadingRefusal.Err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	return s.saveSnapshot(ctx, s.following(), s.Replication.AtCut)
}

func (s *Store) writeOptions(ctx context.Context, keepExpired bool, atCut func(*engine.Exclusive) [][2]string) snapshot.WriteOptions {
	options := snapshot.WriteOptions{KeepExpired: keepExpired, Compress: s.settings.compress.Get(), Checksum: s.settings.checksum.Get(), AtCut: atCut}
	options.Dialect = command.Dialect(s.engine.Config)
	if s.Replication.Stamp == nil {
		return options
	}
	// The stamp of the cut is known only once replication has seen the round that ends there.
	stamped := make(chan string, 1)
	options.AtCut = func(c *engine.Exclusive) [][2]string {
		aux := atCut(c)
		c.EndRound(func() { stamped <- s.Replication.Stamp() })
		return aux
	}
	options.AfterCut = func() ([][2]string, error) {
		select {
		case stamp := <-stamped:
			return [][2]string{{aof.StampField, stamp}}, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return options
}

// saveSnapshot needs the job lock. atCut may be nil.
func (s *Store) saveSnapshot(ctx context.Context, keepExpired bool, atCut func(*engine.Exclusive) [][2]string) error {
	var changes int64
	var summary snapshot.Summary
	noteCut := func(c *engine.Exclusive) [][2]string {
		changes = c.Changes()
		s.locked(func() { s.flushed, s.savedKeys = false, true })
		if atCut == nil {
			return nil
		}
		return atCut(c)
	}
	started := time.Now()
	err := s.lockSnapshot()
	if err == nil {
		err = s.setAsideIfDue()
	}
	if path := s.lockedSnapshot; err == nil {
		err = againIfFlushed(func() error {
			return vfs.ReplaceFile(s.fs, path, tempPath(path), func(w io.Writer) (err error) {
				summary, err = s.snapshots.Write(ctx, w, s.writeOptions(ctx, keepExpired, noteCut))
				return err
			})
		})
	}
	if err != nil {
		if ctx.Err() == nil {
			slog.Error("cannot save a snapshot", "cause", err)
		}
		return err
	}
	s.warnOfDialect(summary)
	slog.Info("saved a snapshot", "path", s.lockedSnapshot, "keys", summary.Keys, "bytes", summary.Bytes, "took", since(started))
	s.locked(func() {
		s.lastSave = time.Now()
		s.savedChanges = changes
		s.savedKeys = summary.Keys > 0
		s.save.successes++
		s.save.failure, s.save.failures = nil, 0
		s.refuseIfUnsaved()
	})
	if s.Saved != nil {
		s.Saved(s.lockedSnapshot, summary)
	}
	return nil
}

// warnOfDialect says what other servers will make of a file, once for as long as that stays the same. It needs the job lock.
func (s *Store) warnOfDialect(written snapshot.Summary) {
	misfits := written.Features & rdb.Additions
	if command.Dialect(s.engine.Config) == rdb.Valkey {
		misfits |= written.Features &^ rdb.Format(rdb.ValkeyVersion).Holds()
	}
	fresh := misfits &^ s.warnedOf
	s.warnedOf = misfits
	if own := fresh & rdb.Additions; own != 0 {
		slog.Warn("only darter has some of the data; Redis, Valkey and darter 0.1.0 would load these members without their deadlines", "data", own)
	}
	if others := fresh &^ rdb.Additions; others != 0 {
		slog.Warn("Valkey cannot hold some of the data, so the file is in Redis's dialect despite rdb-dialect", "data", others)
	}
}

// refuseIfUnsaved needs s.mu.
func (s *Store) refuseIfUnsaved() {
	refuse := s.save.failure != nil && s.settings.stopOnSaveFail.Get() && len(s.settings.saveRules.Get()) > 0
	if refuse != s.refusing {
		s.refusing = refuse
		s.engine.Admission.Set(saveRefusal, refuse)
	}
}

// rewriteAOF needs the job lock. atCut may be nil.
func (s *Store) rewriteAOF(ctx context.Context, atCut func()) error {
	writeBase := func(w io.Writer, cut func(*engine.Exclusive)) error {
		summary, err := s.snapshots.Write(ctx, w, s.writeOptions(ctx, true, func(c *engine.Exclusive) [][2]string {
			cut(c)
			if atCut != nil {
				atCut()
			}
			return [][2]string{{"aof-base", "1"}}
		}))
		if err == nil {
			s.warnOfDialect(summary)
		}
		if errors.Is(err, snapshot.ErrFlushed) {
			return errors.Join(err, context.Canceled) // the disk is not at fault
		}
		return err
	}
	started := time.Now()
	s.aofStarted = true
	err := s.lockAOF()
	if err == nil {
		err = s.setAsideIfDue()
	}
	if err != nil {
		s.aof.RewriteFailed(err)
	} else {
		err = againIfFlushed(func() error { return s.aof.Rewrite(writeBase) })
	}
	if err == nil {
		slog.Info("rewrote the AOF", "path", s.folder.ManifestPath(), "took", since(started))
	} else if ctx.Err() == nil {
		slog.Error("cannot rewrite the AOF", "cause", err)
	}
	return err
}

// againIfFlushed starts a job afresh, at a new cut, for as long as a flush has it given up.
func againIfFlushed(job func() error) error {
	for {
		if err := job(); !errors.Is(err, snapshot.ErrFlushed) {
			return err
		}
		slog.Info("starting a snapshot again, since maxmemory needs the memory of the keys that were flushed")
	}
}

func since(start time.Time) time.Duration { return time.Since(start).Round(time.Millisecond) }
