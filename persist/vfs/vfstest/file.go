package vfstest

import (
	"bytes"
	"math/rand/v2"
)

// node is a file or a folder.
type node struct {
	data  []byte // as readers see it
	disk  []byte // as of the last sync
	clean int    // the bytes before this have not been written since
}

func resized(data []byte, size int) []byte {
	return append(data[:min(size, len(data))], make([]byte, max(size-len(data), 0))...)
}

// survivor returns the synced bytes alone, or with some of the others: a stretch of
// them, as when only later pages reach the disk, and zeros around it.
func (n *node) survivor(random *rand.Rand) []byte {
	data, dirty := bytes.Clone(n.disk), len(n.data)-n.clean
	if dirty == 0 || random.IntN(3) == 0 {
		return data
	}
	end := n.clean + 1 + random.IntN(dirty)
	start := n.clean + random.IntN(2)*random.IntN(end-n.clean)
	data = resized(data, max(end, len(data), len(n.data)*random.IntN(2)))
	copy(data[start:], n.data[start:end])
	return data
}

type file struct {
	fs      *FS
	node    *node
	path    string
	written int64
}

func (f *file) ReadAt(buf []byte, offset int64) (int, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	return bytes.NewReader(f.node.data).ReadAt(buf, offset)
}

func (f *file) WriteAt(data []byte, offset int64) (int, error) {
	err := f.fs.do("write", f.path, func(failure error) error {
		if failure != nil {
			data = data[:len(data)/2]
		}
		n := f.node
		n.data = resized(n.data, max(len(n.data), int(offset)+len(data)))
		copy(n.data[offset:], data)
		n.clean = min(n.clean, int(offset))
		return failure
	})
	return len(data), err
}

func (f *file) Write(data []byte) (int, error) {
	n, err := f.WriteAt(data, f.written)
	f.written += int64(n)
	return n, err
}

func (f *file) Size() (int64, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	return int64(len(f.node.data)), nil
}

func (f *file) Truncate(size int64) error {
	return f.fs.do("truncate", f.path, func(failure error) error {
		if n := f.node; failure == nil {
			n.data, n.clean = resized(n.data, int(size)), min(n.clean, int(size))
		}
		return failure
	})
}

// Sync fails as it does on Linux: the bytes count as clean, and never reach the disk.
func (f *file) Sync() error {
	return f.fs.do("sync", f.path, func(failure error) error {
		n := f.node
		if failure == nil {
			n.disk = resized(n.disk, len(n.data))
			copy(n.disk[n.clean:], n.data[n.clean:])
		}
		n.clean = len(n.data)
		return failure
	})
}

func (f *file) Close() error { return nil }
