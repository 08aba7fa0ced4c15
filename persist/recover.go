package persist

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/persist/vfs"
)

const readBufferBytes = 1 << 20

// recover loads the data set into an empty engine that is set to loading, and has the
// AOF go on from there. It returns the fields that were stored with the last state.
// It needs the job lock.
func (s *Store) recover(ctx context.Context) (aux map[string]string, err error) {
	if !s.AOFOn() {
		if _, err := vfs.Size(s.fs, s.folder.ManifestPath()); err == nil {
			slog.Warn("there is an AOF, which is not loaded because appendonly is no", "path", s.folder.ManifestPath())
		}
		aux, err = s.loadSnapshot(ctx, s.following())
		if err == nil {
			s.replaced(aux[aof.StampField])
		}
		return aux, err
	}
	paths, err := s.folder.Paths()
	if err != nil {
		return nil, s.advise(err, "restore it from a backup, or move the AOF's folder away to start without the AOF")
	}
	single := filepath.Join(s.dir, s.settings.aofName.Get())
	var files []aof.File
	if len(paths) > 0 {
		files, err = s.loadAOF(ctx, s.folder.ManifestPath(), paths)
	} else if _, err = vfs.Size(s.fs, single); !vfs.Missing(err) {
		slog.Info("moving a single-file AOF to the multi-part layout; the old file stays, and is not read again", "path", single)
		_, err = s.loadAOF(ctx, single, []string{single})
	} else {
		aux, err = s.loadSnapshot(ctx, s.following())
	}
	if err != nil {
		return nil, err
	}
	stamps := aof.Stamps{Stamp: aux[aof.StampField]}
	if len(files) > 0 {
		stamps = files[len(files)-1].Stamps
	}
	s.replaced(stamps.Stamp)
	if stamps.Gap {
		slog.Warn("writes are missing between two files of the AOF, so the keys have no position in their cluster", "path", s.folder.ManifestPath())
	}
	// A disk that cannot be written is no reason not to serve reads.
	s.aofStarted = true
	if len(files) > 0 && !stamps.Gap {
		if err = s.lockAOF(); err == nil {
			err = s.aof.Resume(files)
		}
		if err != nil {
			s.aof.RewriteFailed(err)
			return nil, nil
		}
		return files[len(files)-1].Note, nil
	}
	_ = s.rewriteAOF(ctx, nil) // the AOF has the failure, and refuses writes
	return aux, ctx.Err()
}

// replaced is called after each load. It closes the AOF first, so that its files cannot get the
// stamp of keys that are not theirs.
func (s *Store) replaced(stamp string) {
	s.aof.Outdate()
	if s.Replication.Replaced != nil {
		s.Replication.Replaced(stamp)
	}
}

// advise adds the way out to the reason why the files do not load.
func (s *Store) advise(cause error, remedy string) error {
	if _, sound := errors.AsType[*command.MissingDatabaseError](cause); sound {
		return cause // It names the setting to raise.
	}
	if s.Replication.Stamp == nil {
		return fmt.Errorf("%w; %s", cause, remedy)
	}
	return fmt.Errorf("%w; this is a node of a cluster, so if another member of its group has the keys, move %s and %s out of %s, "+
		"keep the rest, and start the node again to copy them from there; if none has, %s",
		cause, s.settings.aofFolder.Get(), s.settings.snapshotName.Get(), s.dir, remedy)
}

// loadSnapshot loads nothing if there is no snapshot.
func (s *Store) loadSnapshot(ctx context.Context, keepExpired bool) (aux map[string]string, err error) {
	path, started := s.snapshotPath(), time.Now()
	file, err := s.fs.Open(path)
	if vfs.Missing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	size, err := file.Size()
	if err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(io.NewSectionReader(file, 0, size), readBufferBytes)
	head, _ := in.Peek(1024) // the auxiliary fields come first, and Load meets any error again
	keepExpired = keepExpired || bytes.Contains(head, []byte(continuedField))
	summary, err := s.snapshots.Load(ctx, in, snapshot.LoadOptions{KeepExpired: keepExpired, Progress: s.trackProgress(size)})
	if rdb.IsForeign(err) {
		return nil, fmt.Errorf("cannot load %s: %w; the file may well be sound, so remove the cause with the server that wrote it and save it there", path, err)
	}
	if err != nil {
		return nil, s.advise(fmt.Errorf("cannot load %s: %w", path, err), "restore it from a backup, or move it away to start empty")
	}
	s.locked(func() { s.lastLoad = summary })
	slog.Info("loaded the snapshot", "path", path, "keys", summary.Keys, "expired", summary.Skipped, "took", since(started))
	return summary.Aux, nil
}

func (s *Store) loadAOF(ctx context.Context, name string, paths []string) ([]aof.File, error) {
	var total int64
	for _, path := range paths {
		size, err := vfs.Size(s.fs, path)
		if err != nil {
			return nil, s.advise(fmt.Errorf("%s lists a file that cannot be read: %w", name, err), "restore it from a backup")
		}
		total += size
	}
	started, advance := time.Now(), s.trackProgress(total)
	files, err := aof.Reader{
		Snapshot: func(in *bufio.Reader) (snapshot.Summary, error) {
			summary, err := s.snapshots.Load(ctx, in, snapshot.LoadOptions{KeepExpired: true, Progress: advance})
			s.locked(func() { s.lastLoad = summary })
			return summary, err
		},
		Commands: func(before int64) aof.Apply {
			replayer := s.engine.Sessions.NewReplayer(0)
			return func(commands []byte, reached int64) error {
				defer advance(before + reached)
				return errors.Join(tolerate(replayer, replayer.Apply(commands)), ctx.Err())
			}
		},
	}.Read(s.fs, paths)

	repair := fmt.Sprintf("run `darter check --repair %s`, which drops what follows and keeps a copy", name)
	if _, damaged := errors.AsType[*aof.Damage](err); damaged {
		return nil, s.advise(err, "restore the AOF from a backup, or "+repair)
	} else if err != nil {
		return nil, s.advise(fmt.Errorf("cannot load the AOF: %w", err), "restore it from a backup, or remove the cause with the server that wrote it and rewrite it there")
	}
	for _, file := range files {
		if file.Torn() && !s.settings.dropTornTail.Get() {
			return nil, fmt.Errorf("%s is unfinished from offset %d on; set aof-load-truncated to yes, or %s", file.Path, file.End, repair)
		} else if file.Torn() {
			slog.Warn("dropped the torn tail of the AOF", "path", file.Path, "offset", file.End, "bytes", file.Size-file.End)
		}
	}
	slog.Info("loaded the AOF", "path", name, "bytes", total, "took", since(started))
	return files, nil
}

// tolerate lets a load go on past a command that does not fit what its keys hold, as
// Redis does. A script that keeps some effects out of the AOF can bring that about,
// and must not be able to keep the server from starting.
func tolerate(replayer *session.Replayer, err error) error {
	if !session.BlamesData(err) {
		return err
	}
	if !replayer.Tolerates(err) {
		return fmt.Errorf("%w; with propagation-error-behavior ignore, the load goes on past it", err)
	}
	slog.Warn("a command of the AOF had no effect", "cause", err)
	return nil
}
