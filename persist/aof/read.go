package aof

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/persist/vfs"
)

// File is what was read from one file: a snapshot, commands, or the one and then the other.
type File struct {
	Path string
	Size int64
	// Snapshot is nil if the file does not start with one.
	Snapshot *rdb.Summary
	Contents
}

// Torn reports whether a crash left something unfinished at the end of the file.
func (f File) Torn() bool { return f.End < f.Size }

// Reader says what to do with the contents of an AOF.
type Reader struct {
	// Snapshot reads exactly to the end of the snapshot that the first file starts with.
	Snapshot func(*bufio.Reader) (rdb.Summary, error)
	// Commands is called once for each file, which starts in database 0, with the
	// size of those before it.
	Commands func(before int64) Apply
}

// Read reads the files of an AOF in order, and changes none. With an error, the last
// file returned is the one at fault.
func (r Reader) Read(fs vfs.FS, paths []string) (files []File, err error) {
	var before int64
	for _, path := range paths {
		apply := r.Commands(before)
		// Only a part that never took a round may follow a torn one.
		for i, earlier := range files {
			if earlier.Torn() {
				apply = func([]byte, int64) error {
					return &tornTooSoon{i, Damage{earlier.Path, earlier.End, errors.New("it ends badly, yet a later file goes on from it")}}
				}
				break
			}
		}
		file := File{Path: path}
		if len(files) > 0 {
			file.Stamps = files[len(files)-1].Stamps
		}
		err := r.readFile(fs, &file, len(files) == 0, apply)
		if soon, ok := errors.AsType[*tornTooSoon](err); ok {
			return files[:soon.index+1], &soon.Damage
		}
		files = append(files, file)
		before += file.Size
		if err != nil {
			return files, err
		}
	}
	return files, nil
}

type tornTooSoon struct {
	index int
	Damage
}

func (r Reader) readFile(fs vfs.FS, f *File, first bool, apply Apply) error {
	file, err := fs.Open(f.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	f.Size, err = file.Size()
	if err != nil {
		return err
	}
	var start int64
	if first {
		section := io.NewSectionReader(file, 0, f.Size)
		in := bufio.NewReaderSize(section, chunkBytes)
		head, err := in.Peek(rdb.HeaderBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if rdb.IsSnapshot(head) || strings.HasSuffix(f.Path, ".rdb") {
			summary, err := r.Snapshot(in)
			if err != nil {
				return fmt.Errorf("%s: %w", f.Path, err)
			}
			read, _ := section.Seek(0, io.SeekCurrent) // it fails only for a bad argument
			f.Snapshot, start = &summary, read-int64(in.Buffered())
			f.Stamp, f.Stamped = summary.Aux[StampField]
		}
	}
	f.Contents, err = scan(f.Path, file, start, f.Size, f.Stamps, apply)
	return err
}
