package snapshot

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// spaceCheckBytes are spilled between two looks at the disk's free space.
const spaceCheckBytes = 8 << 20

var (
	errSpillLimit = errors.New("it has reached snapshot-spill-limit")
	errSpillSpace = errors.New("it has half of the disk's free space")
)

// spillFile holds the parts of one snapshot that cannot wait in memory. It has no name, so
// it leaves nothing behind. One goroutine stores, and any may load what has been stored.
type spillFile struct {
	limit int64
	// total is the size of the files of all snapshots.
	total *atomic.Int64

	file          *os.File // nil until it is needed
	size, checked int64
}

func (f *spillFile) Store(data []byte) (at int64, err error) {
	if err = f.makeRoom(int64(len(data))); err == nil {
		_, err = f.file.WriteAt(data, f.size)
	}
	if err != nil {
		return 0, fmt.Errorf("the spill file takes no more: %w", err)
	}
	at = f.size
	f.size += int64(len(data))
	f.total.Add(int64(len(data)))
	return at, nil
}

func (f *spillFile) makeRoom(bytes int64) error {
	if f.total.Load()+bytes > f.limit {
		return errSpillLimit
	}
	if f.file == nil {
		file, err := os.CreateTemp(".", "temp-spill-*")
		if err != nil {
			return err
		}
		f.file = file
		if err := os.Remove(file.Name()); err != nil {
			return err
		}
	}
	if f.size+bytes <= f.checked {
		return nil
	}
	f.checked = f.size + bytes + spaceCheckBytes
	var disk unix.Statfs_t
	if err := unix.Fstatfs(int(f.file.Fd()), &disk); err != nil {
		return err
	}
	if uint64(f.total.Load()+bytes+spaceCheckBytes) > disk.Bavail*uint64(disk.Bsize) {
		return errSpillSpace
	}
	return nil
}

func (f *spillFile) Load(into []byte, at int64) error {
	if _, err := f.file.ReadAt(into, at); err != nil {
		return fmt.Errorf("the spill file cannot be read back: %w", err)
	}
	return nil
}

func (f *spillFile) close() {
	if f.file != nil {
		_ = f.file.Close() // nothing in it is needed any more
		f.total.Add(-f.size)
	}
}
