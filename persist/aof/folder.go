package aof

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/persist/vfs"
)

const (
	// ManifestSuffix follows the AOF's name in that of its manifest.
	ManifestSuffix = ".manifest"

	baseSuffix       = ".base.rdb"
	partSuffix       = ".incr.aof"
	maxManifestBytes = 16 << 20
)

// Folder is the files of one AOF. It belongs to one goroutine at a time.
type Folder struct {
	fs        vfs.FS
	dir, name string
	manifest  manifest // the last that is known to be durable
	unsure    bool     // a later one may be in its place
}

// NewFolder returns the AOF in dir whose files start with name. It touches no file.
func NewFolder(fs vfs.FS, dir, name string) *Folder { return &Folder{fs: fs, dir: dir, name: name} }

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }

// ManifestPath returns the path of the manifest, which need not exist.
func (f *Folder) ManifestPath() string { return f.path(f.name + ManifestSuffix) }

// draftName is where a manifest is written first. In a folder with no manifest, the
// draft says that the files beside it are a first attempt that never came into force.
func (f *Folder) draftName() string { return "temp-" + f.name + ManifestSuffix }

// Lock makes the folder if need be, and keeps other processes out of the AOF.
func (f *Folder) Lock() (io.Closer, error) {
	if err := f.fs.Mkdir(f.dir); err != nil {
		return nil, err
	}
	return f.fs.Lock(f.path(f.name + ".lock"))
}

// Paths reads the manifest, and returns the files to load: none if there is no AOF.
func (f *Folder) Paths() (paths []string, err error) {
	err = f.readManifest()
	if vfs.Missing(err) {
		return nil, f.checkUnused()
	}
	for _, e := range f.manifest.files() {
		paths = append(paths, f.path(e.name))
	}
	return paths, err
}

func (f *Folder) readManifest() error {
	f.manifest = manifest{}
	file, err := f.fs.Open(f.ManifestPath())
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.NewSectionReader(file, 0, maxManifestBytes))
	if err != nil {
		return err
	}
	f.manifest, err = parseManifest(string(text))
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", f.ManifestPath(), err)
	}
	return nil
}

func (f *Folder) checkUnused() error {
	names, err := f.fs.List(f.dir)
	if err != nil && !vfs.Missing(err) {
		return err
	}
	if i := slices.IndexFunc(names, f.owns); i >= 0 && !slices.Contains(names, f.draftName()) {
		return fmt.Errorf("%s is missing, though %s is there", f.ManifestPath(), names[i])
	}
	return nil
}

// seqOf returns the number in the name of a base or a part of this AOF, or 0.
func (f *Folder) seqOf(name string) int64 {
	rest, ours := strings.CutPrefix(name, f.name+".")
	number, suffix, _ := strings.Cut(rest, ".")
	seq, err := strconv.ParseUint(number, 10, 62)
	if !ours || err != nil || !slices.Contains([]string{baseSuffix, partSuffix, ".base.aof"}, "."+suffix) {
		return 0
	}
	return int64(seq)
}

func (f *Folder) owns(name string) bool { return f.seqOf(name) > 0 }

// prepare readies the folder for a new base and a new part, and names them. No name
// is used again while its file exists, since a manifest whose commit failed may list it.
func (f *Folder) prepare() (base, part entry, err error) {
	names, err := f.fs.List(f.dir)
	if err != nil {
		return base, part, err
	}
	if !slices.Contains(names, f.name+ManifestSuffix) {
		err = vfs.WriteFile(f.fs, f.path(f.draftName()), func(io.Writer) error { return nil })
		err = errors.Join(err, f.fs.SyncDir(f.dir), f.fs.SyncDir(filepath.Dir(f.dir)))
	}
	base.seq = f.manifest.base.seq
	for _, e := range f.manifest.parts {
		part.seq = e.seq
	}
	for _, name := range names {
		if strings.HasSuffix(name, partSuffix) {
			part.seq = max(part.seq, f.seqOf(name))
		} else {
			base.seq = max(base.seq, f.seqOf(name))
		}
	}
	following := func(e entry, suffix string) entry {
		return entry{fmt.Sprintf("%s.%d%s", f.name, e.seq+1, suffix), e.seq + 1}
	}
	return following(base, baseSuffix), following(part, partSuffix), err
}

// commit puts a manifest in force. The files that it names must be synced.
func (f *Folder) commit(m manifest) error {
	draft := f.path(f.draftName())
	err := vfs.WriteFile(f.fs, draft, func(w io.Writer) error {
		_, err := w.Write(m.encode())
		return err
	})
	if err == nil {
		err = f.fs.SyncDir(f.dir)
	}
	if err != nil {
		return err
	}
	f.unsure = true
	if err := f.fs.Rename(draft, f.ManifestPath()); err != nil {
		return err
	}
	if err := f.fs.SyncDir(f.dir); err != nil {
		return err
	}
	f.manifest, f.unsure = m, false
	return nil
}

// discard removes a file unless a manifest lists it, or may.
func (f *Folder) discard(name string) {
	if f.unsure || f.manifest.lists(name) {
		return
	}
	if err := f.fs.Remove(f.path(name)); err != nil && !vfs.Missing(err) {
		slog.Warn("cannot remove a file that the AOF no longer needs", "cause", err)
	}
}

// sweep discards the files of an earlier manifest, and what failed rewrites have left.
func (f *Folder) sweep(earlier manifest) {
	names, _ := f.fs.List(f.dir) // the next sweep finds what this one misses
	for _, name := range names {
		if f.owns(name) || earlier.lists(name) || slices.ContainsFunc(earlier.history, func(e entry) bool { return e.name == name }) {
			f.discard(name)
		}
	}
}
