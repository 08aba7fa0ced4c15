package aof

import (
	"cmp"
	"errors"

	"github.com/darterdb/darter/persist/vfs"
)

// Pinned is the files of an AOF as they were after one round. They can be read until Close,
// whatever is appended to them, and although a rewrite removes them.
type Pinned struct {
	paths []string
	fs    pinnedFS
}

// pinnedFS can only open the files that it has.
type pinnedFS struct {
	vfs.FS
	files map[string]pinnedFile
}

type pinnedFile struct {
	vfs.File
	size int64
}

func (fs pinnedFS) Open(path string) (vfs.File, error) { return fs.files[path], nil }
func (f pinnedFile) Size() (int64, error)              { return f.size, nil }
func (f pinnedFile) Close() error                      { return nil }

// Pin opens the files that a restart would load. Call it between two rounds, through EndRoundFor.
func (w *Writer) Pin() (pinned *Pinned, err error) {
	w.writing.Lock()
	defer w.writing.Unlock()
	if !w.state.Current || w.state.Failure != nil {
		return nil, cmp.Or(w.state.Failure, errors.New("the AOF is waiting for a rewrite"))
	}
	// A rewrite that is just ending may remove the files of the first manifest that is read.
	for range 2 {
		pinned, err = w.pinFiles()
		if !vfs.Missing(err) {
			break
		}
	}
	return pinned, err
}

func (w *Writer) pinFiles() (*Pinned, error) {
	fs := w.folder.fs
	paths, err := NewFolder(fs, w.folder.dir, w.folder.name).Paths()
	if err != nil {
		return nil, err
	}
	p := &Pinned{paths, pinnedFS{files: map[string]pinnedFile{}}}
	for _, path := range paths {
		var size int64
		file, err := fs.Open(path)
		if err == nil {
			size, err = file.Size()
			p.fs.files[path] = pinnedFile{file, size}
		}
		if err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

// Read reads the files in order. It may be called again.
func (p *Pinned) Read(r Reader) error {
	_, err := r.Read(p.fs, p.paths)
	return err
}

// Close lets go of the files.
func (p *Pinned) Close() {
	for _, file := range p.fs.files {
		file.File.Close()
	}
}
