// Package vfs is the part of a file system that persistence uses, so that tests can
// make it fail and crash.
//
// Nothing is durable until it is synced: a file's bytes by File.Sync, and a name
// that was created, renamed or removed by SyncDir of its folder.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"path/filepath"
)

// ErrLocked is the answer of Lock when another process holds the lock.
var ErrLocked = errors.New("another process holds the lock")

// FS is a file system. Its errors are those of package os.
type FS interface {
	// Create opens a new, empty file for writing, in place of any of that name.
	Create(path string) (File, error)
	// Open opens a file for reading, and Edit one for writing too.
	Open(path string) (File, error)
	Edit(path string) (File, error)
	Rename(from, to string) error
	// Link gives a file a second name.
	Link(from, to string) error
	// Remove removes a file or an empty folder.
	Remove(path string) error
	// Mkdir makes a folder unless it exists.
	Mkdir(path string) error
	// List returns the names in a folder.
	List(path string) ([]string, error)
	SyncDir(path string) error
	// Lock holds a lock file until the result is closed or the process ends.
	Lock(path string) (io.Closer, error)
}

// File is an open file. Sync may run beside the other methods.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	// Write appends to a file from Create.
	io.Writer
	Size() (int64, error)
	Truncate(size int64) error
	// Sync makes the bytes durable. After a failure, those written since the last
	// success may be lost for good, whatever later calls say.
	Sync() error
}

// WriteFile creates a file with what write gives, and syncs its bytes.
func WriteFile(fsys FS, path string, write func(io.Writer) error) error {
	file, err := fsys.Create(path)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// ReplaceFile gives path new contents, by way of temp. A crash leaves the old or the new.
func ReplaceFile(fsys FS, path, temp string, write func(io.Writer) error) error {
	err := WriteFile(fsys, temp, write)
	if err == nil {
		err = fsys.Rename(temp, path)
	}
	if err != nil {
		_ = fsys.Remove(temp) // only to give the room back
		return err
	}
	return fsys.SyncDir(filepath.Dir(path))
}

// LinkOrCopy gives a file's contents a second name. It copies them where the file
// system has no links, or the two names are on different ones.
func LinkOrCopy(fsys FS, from, to string) error {
	if err := fsys.Link(from, to); err == nil {
		return nil
	}
	file, err := fsys.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return WriteFile(fsys, to, func(w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(file, 0, math.MaxInt64))
		return err
	})
}

// Size returns the size of a file.
func Size(fsys FS, path string) (int64, error) {
	file, err := fsys.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.Size()
}

// Missing reports whether an error says that there is no such file.
func Missing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
