package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// OS is the real file system.
type OS struct{}

// writebackBytes is how much of a long file gathers before the disk is set to work
// on it. Left to the final Sync, it would all hold up the AOF's own syncs.
const writebackBytes = 4 << 20

type osFile struct {
	*os.File
	written, sent int64
}

func open(path string, flags int) (File, error) {
	file, err := os.OpenFile(path, flags, 0o644)
	if err != nil {
		return nil, err
	}
	return &osFile{File: file}, nil
}

func (OS) Create(path string) (File, error) { return open(path, os.O_RDWR|os.O_CREATE|os.O_TRUNC) }
func (OS) Open(path string) (File, error)   { return open(path, os.O_RDONLY) }
func (OS) Edit(path string) (File, error)   { return open(path, os.O_RDWR) }
func (OS) Rename(from, to string) error     { return os.Rename(from, to) }
func (OS) Link(from, to string) error       { return os.Link(from, to) }
func (OS) Remove(path string) error         { return os.Remove(path) }
func (OS) Mkdir(path string) error          { return os.MkdirAll(path, 0o755) }

func (OS) List(path string) ([]string, error) {
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdirnames(0)
}

func (OS) SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// Some file systems cannot sync a folder, and say so with EINVAL.
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}

func (OS) Lock(path string) (io.Closer, error) {
	for {
		file, err := os.OpenFile(path, os.O_RDONLY|os.O_CREATE, 0o644)
		if err != nil {
			return nil, err
		}
		if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
			file.Close()
			if errors.Is(err, syscall.EWOULDBLOCK) {
				err = ErrLocked
			}
			return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
		}
		// The last holder may have removed this file since it was opened.
		held, heldErr := file.Stat()
		named, err := os.Stat(path)
		if heldErr == nil && err == nil && os.SameFile(held, named) {
			return lockFile{file}, nil
		}
		file.Close()
		if heldErr != nil || err != nil && !Missing(err) {
			return nil, errors.Join(heldErr, err)
		}
	}
}

type lockFile struct{ file *os.File }

func (l lockFile) Close() error { return errors.Join(os.Remove(l.file.Name()), l.file.Close()) }

func (f *osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (f *osFile) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	f.written += int64(n)
	if f.written-f.sent >= writebackBytes {
		startWriteback(f.File, f.sent, f.written-f.sent)
		f.sent = f.written
	}
	return n, err
}
