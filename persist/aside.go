package persist

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/vfs"
)

// asideFolder, within dir, holds the files of keys that resyncs have dropped. Each set is a
// folder named NUMBER-TIME that is laid out as dir is, so that a server can start from it.
const asideFolder = "set-aside"

const asideTime = "20060102T150405Z"

// Everything in this file needs the job lock.

// prepareToSetAside brings the files up to date with keys that are about to be dropped. It
// reports whether there is anything to set aside.
func (s *Store) prepareToSetAside(ctx context.Context) bool {
	var keys int
	var changes int64
	var hasFunctions bool
	s.engine.Barrier(func(c *engine.Exclusive) {
		changes = c.Changes()
		hasFunctions = len(s.engine.Services.Libraries.LibrarySources()) > 0
		for _, held := range c.Shards() {
			count, _ := held.TotalLen()
			keys += count
		}
	})
	if keys == 0 && !hasFunctions {
		return false
	}
	if s.settings.asideCopies.Get() == 0 || !s.AOFOn() && len(s.settings.saveRules.Get()) == 0 {
		slog.Warn("dropping keys that the primary may never have had; the settings keep no files to set aside", "keys", keys)
		return false
	}
	if s.filesLack(changes) {
		// A failure goes to the server log, and the older files are still worth keeping.
		_ = s.saveSnapshot(ctx, true, nil)
	}
	return true
}

// filesLack reports whether memory may hold more than the files do.
func (s *Store) filesLack(changes int64) bool {
	if s.AOFOn() {
		s.aof.Flush()
		state := s.aof.State()
		return !state.Current || state.Failure != nil
	}
	_, err := vfs.Size(s.fs, s.snapshotPath())
	s.mu.Lock()
	defer s.mu.Unlock()
	return err != nil || changes != s.savedChanges || s.save.requested || s.save.failure != nil
}

func (s *Store) setAsideIfDue() error {
	if !s.asideDue || s.settings.asideCopies.Get() == 0 {
		s.asideDue = false
		return nil
	}
	if err := s.setAside(); err != nil {
		return fmt.Errorf("cannot set the old files aside (set-aside-copies 0 gives them up): %w", err)
	}
	s.asideDue = false
	return nil
}

func (s *Store) setAside() error {
	paths, err := s.filesInForce()
	if err != nil || len(paths) == 0 {
		return err
	}
	root := filepath.Join(s.dir, asideFolder)
	if err := s.fs.Mkdir(root); err != nil {
		return err
	}
	sets, err := s.asideSets(root)
	if err != nil {
		return err
	}
	numbers := slices.Sorted(maps.Keys(sets))
	next := 1
	if len(numbers) > 0 {
		next = numbers[len(numbers)-1] + 1
	}
	target := filepath.Join(root, fmt.Sprint(next, "-", time.Now().UTC().Format(asideTime)))
	if err := s.linkInto(target, paths); err != nil {
		return errors.Join(err, s.removeSet(target))
	}
	slog.Warn("set aside the files of keys that the primary may never have had; docs/replication.md says how to get them back", "path", target)

	surplus := max(len(numbers)+1-int(max(s.settings.asideCopies.Get(), 1)), 0)
	for _, number := range numbers[:surplus] {
		if err := s.removeSet(sets[number]); err != nil {
			slog.Warn("cannot remove the oldest files that were set aside", "cause", err)
		} else {
			slog.Info("removed the oldest files that were set aside", "path", sets[number])
		}
	}
	return nil
}

// filesInForce returns the paths of the snapshot and of the AOF's files. The manifest
// comes last, so that a set that a crash left unfinished does not load as if it were whole.
func (s *Store) filesInForce() (paths []string, err error) {
	if s.AOFOn() {
		paths, err = s.folder.Paths()
	}
	if len(paths) > 0 {
		paths = append(paths, s.folder.ManifestPath())
	}
	if _, err := vfs.Size(s.fs, s.snapshotPath()); !vfs.Missing(err) {
		paths = slices.Insert(paths, 0, s.snapshotPath())
	}
	return paths, err
}

// asideSets returns the paths of the sets by their numbers. Folders with other names are not ours.
func (s *Store) asideSets(root string) (map[int]string, error) {
	names, err := s.fs.List(root)
	sets := map[int]string{}
	for _, name := range names {
		digits, when, _ := strings.Cut(name, "-")
		number, numberErr := strconv.Atoi(digits)
		if _, timeErr := time.Parse(asideTime, when); numberErr == nil && timeErr == nil {
			sets[number] = filepath.Join(root, name)
		}
	}
	return sets, err
}

// linkInto gives files of dir the same names within target, durably.
func (s *Store) linkInto(target string, paths []string) error {
	if err := s.fs.Mkdir(target); err != nil {
		return err
	}
	folders := []string{s.dir, filepath.Dir(target), target}
	for _, path := range paths {
		name, err := filepath.Rel(s.dir, path)
		if err != nil {
			return err
		}
		link := filepath.Join(target, name)
		if err := s.fs.Mkdir(filepath.Dir(link)); err != nil {
			return err
		}
		if err := vfs.LinkOrCopy(s.fs, path, link); err != nil {
			return err
		}
		folders = append(folders, filepath.Dir(link))
	}
	for _, folder := range slices.Compact(folders) {
		if err := s.fs.SyncDir(folder); err != nil {
			return err
		}
	}
	return nil
}

// removeSet removes a set's files and then its folders.
func (s *Store) removeSet(set string) (err error) {
	for _, folder := range []string{filepath.Join(set, s.settings.aofFolder.Get()), set} {
		names, listErr := s.fs.List(folder)
		if vfs.Missing(listErr) {
			continue
		}
		for _, name := range names {
			err = errors.Join(err, s.fs.Remove(filepath.Join(folder, name)))
		}
		err = errors.Join(err, s.fs.Remove(folder))
	}
	return err
}
