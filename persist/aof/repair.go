package aof

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/darterdb/darter/persist/vfs"
)

// settle ends a file at an offset, durably. The bytes from proven on are written again
// first: after a failed sync they can still be read, yet no later sync would store them.
func settle(fs vfs.FS, path string, proven, end int64) error {
	file, err := fs.Edit(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := io.Copy(io.NewOffsetWriter(file, proven), io.NewSectionReader(file, proven, max(end-proven, 0))); err != nil {
		return err
	}
	if err := file.Truncate(end); err != nil {
		return err
	}
	return file.Sync()
}

// Repair ends an AOF at an offset of one of its files, and returns the paths under
// which it has kept what it changed or dropped. The folder is nil for an AOF in a
// single file. Interrupted, it leaves an AOF that is no less damaged than before.
func Repair(fs vfs.FS, f *Folder, path string, offset int64) (kept []string, err error) {
	affected, shorter := []string{path}, manifest{}
	if f != nil {
		shorter = f.manifest
		last := slices.IndexFunc(shorter.parts, func(e entry) bool { return f.path(e.name) == path })
		for _, e := range shorter.parts[last+1:] {
			affected = append(affected, f.path(e.name))
		}
		shorter.parts = shorter.parts[:last+1]
		if len(affected) > 1 {
			affected = append(affected, f.ManifestPath())
		}
	}
	for _, original := range affected {
		copied, err := keepCopy(fs, original)
		if vfs.Missing(err) {
			continue
		}
		if err != nil {
			return kept, err
		}
		kept = append(kept, copied)
	}
	if len(affected) > 1 {
		if err := f.commit(shorter); err != nil {
			return kept, err
		}
	}
	return kept, settle(fs, path, offset, offset)
}

func keepCopy(fs vfs.FS, path string) (string, error) {
	file, err := fs.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	size, err := file.Size()
	if err != nil {
		return "", err
	}
	names, err := fs.List(filepath.Dir(path))
	if err != nil {
		return "", err
	}
	copied := path + ".damaged"
	for n := 2; slices.Contains(names, filepath.Base(copied)); n++ {
		copied = fmt.Sprintf("%s.damaged-%d", path, n)
	}
	return copied, vfs.ReplaceFile(fs, copied, copied+".tmp", func(w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(file, 0, size))
		return err
	})
}
