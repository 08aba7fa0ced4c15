package aof

import (
	"errors"
	"log/slog"

	"github.com/darterdb/darter/engine"
)

// Resume goes on with the folder's AOF, whose files have just been loaded, and cuts
// off their torn tail. If it fails, the AOF needs a rewrite.
func (w *Writer) Resume(files []File) error {
	w.Outdate()
	p, err := w.folder.resume(files)
	if err != nil {
		return err
	}
	p.stamp = files[len(files)-1].Stamp
	var before int64
	for _, file := range files {
		if file.Path != w.folder.path(p.name) {
			before += file.End
		}
	}
	w.attach()
	w.writing.Lock()
	defer w.writing.Unlock()
	w.part = p
	w.partBytes.Store(p.size.Load())
	w.update(func(s *State) { *s = State{Current: true, Bytes: before, StartBytes: before + p.size.Load()} })
	return nil
}

func (f *Folder) resume(files []File) (*part, error) {
	// The last process may have died before the manifest's name was durable.
	if err := f.fs.SyncDir(f.dir); err != nil {
		return nil, err
	}
	f.unsure = false
	if f.manifest.sealed {
		f.sweep(manifest{})
	}
	last := files[len(files)-1]
	reusable := last.framed && len(f.manifest.parts) > 0
	for _, file := range files {
		if err := settle(f.fs, file.Path, file.proven, file.End); err != nil {
			return nil, err
		}
	}
	if reusable {
		return f.reopenPart(f.manifest.parts[len(f.manifest.parts)-1], last.End)
	}
	_, name, err := f.prepare()
	if err != nil {
		return nil, err
	}
	p, err := f.createPart(name)
	if err != nil {
		return nil, err
	}
	if err := f.commit(f.manifest.with(name)); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

// Outdate says that the keys no longer follow from the files, which stay as they are.
func (w *Writer) Outdate() {
	// The queued rounds belong to these files, and their stamps must not reach the next ones.
	w.engine.Rounds.Drain(w)
	w.writing.Lock()
	defer w.writing.Unlock()
	w.abandon()
}

// Flush waits until the effects so far have been through Append.
func (w *Writer) Flush() {
	flushed := make(chan struct{})
	w.engine.Barrier(func(c *engine.Exclusive) { c.EndRoundFor(w, func() { close(flushed) }) })
	<-flushed
}

// Stop ends the AOF at this point in the order, with its files synced.
func (w *Writer) Stop() {
	w.engine.Barrier(func(c *engine.Exclusive) { c.Detach(w) })
	w.Flush()
	w.writing.Lock()
	defer w.writing.Unlock()
	if err := w.finish(nil); err != nil {
		slog.Warn("the end of the AOF may not be on disk", "cause", err)
	}
	w.update(func(s *State) { *s = State{} })
}

// Note ends the AOF with fields for the next start, which gets them only if nothing follows.
func (w *Writer) Note(fields [][2]string) {
	w.Flush()
	w.writing.Lock()
	defer w.writing.Unlock()
	w.note, w.noteAfter = encodeNote(fields), w.rounds
}

// Close is Stop for a process that is about to exit. It needs no shard, and rounds
// that still come fail.
func (w *Writer) Close() error {
	w.writing.Lock()
	defer w.writing.Unlock()
	w.closed = true
	if w.noteAfter != w.rounds || len(w.note) > maxLineBytes {
		return w.finish(nil)
	}
	return w.finish(w.note)
}

func (w *Writer) finish(note []byte) error {
	p := w.part
	if p == nil {
		return nil
	}
	defer w.drop()
	// A backlog was never acknowledged, so it may be lost, and so may the mark.
	complete := p.flush() == nil
	if err := p.sync(); err != nil || !complete {
		return err
	}
	if err := errors.Join(p.write(nil), p.put(note), p.sync()); err != nil {
		slog.Warn("cannot mark the end of the AOF", "cause", err)
	}
	return nil
}
