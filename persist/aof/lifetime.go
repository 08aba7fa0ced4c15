package aof

import (
	"errors"
	"log/slog"

	"github.com/darterdb/darter/engine"
)

// Resume goes on with the folder's log, whose files have just been loaded, and cuts
// off their torn tail. If it fails, the log needs a rewrite.
func (l *Log) Resume(files []File) error {
	l.Outdate()
	p, err := l.folder.resume(files)
	if err != nil {
		return err
	}
	p.stamp = files[len(files)-1].Stamp
	var before int64
	for _, file := range files {
		if file.Path != l.folder.path(p.name) {
			before += file.End
		}
	}
	l.attach()
	l.writing.Lock()
	defer l.writing.Unlock()
	l.part = p
	l.partBytes.Store(p.size.Load())
	l.update(func(s *State) { *s = State{Current: true, Bytes: before, StartBytes: before + p.size.Load()} })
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
func (l *Log) Outdate() {
	// The queued rounds belong to these files, and their stamps must not reach the next ones.
	l.engine.Rounds.Drain(l)
	l.writing.Lock()
	defer l.writing.Unlock()
	l.abandon()
}

// Flush waits until the effects so far have been through Append.
func (l *Log) Flush() {
	flushed := make(chan struct{})
	l.engine.Barrier(func(c *engine.Exclusive) { c.EndRoundFor(l, func() { close(flushed) }) })
	<-flushed
}

// Stop ends the log at this point in the order, with its files synced.
func (l *Log) Stop() {
	l.engine.Barrier(func(c *engine.Exclusive) { c.Detach(l) })
	l.Flush()
	l.writing.Lock()
	defer l.writing.Unlock()
	if err := l.finish(nil); err != nil {
		slog.Warn("the end of the log may not be on disk", "cause", err)
	}
	l.update(func(s *State) { *s = State{} })
}

// Note ends the log with fields for the next start, which gets them only if nothing follows.
func (l *Log) Note(fields [][2]string) {
	l.Flush()
	l.writing.Lock()
	defer l.writing.Unlock()
	l.note, l.noteAfter = encodeNote(fields), l.rounds
}

// Close is Stop for a process that is about to exit. It needs no shard, and rounds
// that still come fail.
func (l *Log) Close() error {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.closed = true
	if l.noteAfter != l.rounds || len(l.note) > maxLineBytes {
		return l.finish(nil)
	}
	return l.finish(l.note)
}

func (l *Log) finish(note []byte) error {
	p := l.part
	if p == nil {
		return nil
	}
	defer l.drop()
	// A backlog was never acknowledged, so it may be lost, and so may the mark.
	complete := p.flush() == nil
	if err := p.sync(); err != nil || !complete {
		return err
	}
	if err := errors.Join(p.write(nil), p.put(note), p.sync()); err != nil {
		slog.Warn("cannot mark the end of the log", "cause", err)
	}
	return nil
}
