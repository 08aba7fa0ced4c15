// Package vfstest is a file system in memory that can fail, stall and lose power.
package vfstest

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"

	"github.com/darterdb/darter/persist/vfs"
)

// Root is the folder that a new file system has.
const Root = "/data"

// Hook runs before each operation that changes or syncs something: "create", "write",
// "truncate", "sync", "rename", "remove", "mkdir" or "syncdir". It may block, and its
// error fails the operation. A failed write writes half.
type Hook func(op, path string) error

// FS implements vfs.FS.
type FS struct {
	mu             sync.Mutex
	hook           Hook
	names, durable map[string]*node
	unsynced       []nameChange
}

// nameChange is atomic. Either path may be empty.
type nameChange struct {
	from, to string
	node     *node
}

func (c nameChange) apply(names map[string]*node) {
	delete(names, c.from)
	if c.to != "" {
		names[c.to] = c.node
	}
}

// New returns an empty file system.
func New() *FS { return holding(map[string]*node{Root: {}}) }

func holding(names map[string]*node) *FS { return &FS{names: names, durable: maps.Clone(names)} }

// SetHook replaces the hook, which may be nil.
func (f *FS) SetHook(hook Hook) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// AfterPowerLoss returns a copy of what the disk might hold if the power failed now:
// all that was synced, and of the rest any names and any bytes.
func (f *FS) AfterPowerLoss(random *rand.Rand) *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	names := maps.Clone(f.durable)
	for _, change := range f.unsynced {
		if random.IntN(2) == 0 {
			change.apply(names)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(names)) {
		if path != Root && names[filepath.Dir(path)] == nil {
			delete(names, path)
			continue
		}
		data := names[path].survivor(random)
		names[path] = &node{data: data, disk: bytes.Clone(data), clean: len(data)}
	}
	return holding(names)
}

// do runs the hook, and then an operation under the lock, which gets the hook's error.
func (f *FS) do(op, path string, run func(failure error) error) error {
	f.mu.Lock()
	hook := f.hook
	f.mu.Unlock()
	var err error
	if hook != nil {
		err = hook(op, path)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err = run(err); err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

func (f *FS) changeName(op string, change nameChange) error {
	path := change.from
	if path == "" {
		path = change.to
	}
	return f.do(op, path, func(failure error) error {
		if change.from != "" {
			change.node = f.names[change.from]
		}
		if change.node == nil || f.names[filepath.Dir(path)] == nil {
			return fs.ErrNotExist
		}
		if failure == nil {
			change.apply(f.names)
			f.unsynced = append(f.unsynced, change)
		}
		return failure
	})
}

func (f *FS) Create(path string) (vfs.File, error) {
	n := new(node)
	if err := f.changeName("create", nameChange{to: path, node: n}); err != nil {
		return nil, err
	}
	return &file{fs: f, node: n, path: path}, nil
}

func (f *FS) Open(path string) (vfs.File, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.names[path] == nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return &file{fs: f, node: f.names[path], path: path}, nil
}

func (f *FS) Edit(path string) (vfs.File, error) { return f.Open(path) }
func (f *FS) Rename(from, to string) error {
	return f.changeName("rename", nameChange{from: from, to: to})
}

// Link fails, as it does on a file system that has no links.
func (f *FS) Link(string, string) error { return errors.ErrUnsupported }

func (f *FS) Remove(path string) error { return f.changeName("remove", nameChange{from: path}) }

func (f *FS) Mkdir(path string) error {
	if _, err := f.Open(path); err == nil {
		return nil
	}
	return f.changeName("mkdir", nameChange{to: path, node: new(node)})
}

func (f *FS) List(dir string) (names []string, err error) {
	if _, err := f.Open(dir); err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, path := range slices.Sorted(maps.Keys(f.names)) {
		if filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	return names, nil
}

func (f *FS) SyncDir(dir string) error {
	return f.do("syncdir", dir, func(failure error) error {
		f.unsynced = slices.DeleteFunc(f.unsynced, func(c nameChange) bool {
			synced := failure == nil && (filepath.Dir(c.from) == dir || filepath.Dir(c.to) == dir)
			if synced {
				c.apply(f.durable)
			}
			return synced
		})
		return failure
	})
}

// Lock always succeeds, since no other process can reach the file system.
func (f *FS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }
