package aof

import (
	"context"
	"errors"
	"io"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/vfs"
)

// WriteBase writes a snapshot, and calls atCut in the barrier of its cut.
type WriteBase func(out io.Writer, atCut func(*engine.Exclusive)) error

// Rewrite replaces the AOF's files by a new base. Unless the policy is Off, a new part
// takes the rounds from the cut on. If it fails, the files on disk stay whole.
func (w *Writer) Rewrite(writeBase WriteBase) error {
	f, continued := w.folder, w.policy() != Off
	earlier := f.manifest
	base, next, err := f.prepare()
	if err == nil && continued {
		err = w.rewriteAndRotate(base, next, writeBase)
	} else if err == nil {
		w.Stop()
		_, err = w.commitBase(manifest{base: base}, func(out io.Writer) error { return writeBase(out, func(*engine.Exclusive) {}) })
	}
	if err == nil {
		f.sweep(earlier)
		return nil
	}
	if !errors.Is(err, context.Canceled) {
		w.RewriteFailed(err)
	} else if !w.State().Current {
		w.Outdate()
	}
	f.discard(base.name)
	f.discard(next.name)
	return err
}

// RewriteFailed has writes refused, if the AOF cannot go on without the rewrite that has failed.
func (w *Writer) RewriteFailed(cause error) {
	if w.policy() == Off || w.State().Current {
		return
	}
	w.writing.Lock()
	w.fail(cause)
	w.drop()
	w.writing.Unlock()
	// Writes that are past the refusal already have to fail too.
	w.attach()
}

func (w *Writer) attach() { w.engine.Barrier(func(c *engine.Exclusive) { c.Attach(w, true) }) }

func (w *Writer) rewriteAndRotate(base, name entry, writeBase WriteBase) error {
	next, err := w.folder.createPart(name)
	if err != nil {
		return err
	}
	_ = w.syncAside() // only to shorten the rotation, for which writers wait
	var rotated chan error
	baseBytes, err := w.commitBase(manifest{base: base}.with(name), func(out io.Writer) error {
		err := writeBase(out, func(c *engine.Exclusive) {
			rotated = make(chan error, 1)
			// Attaching comes first, so that the round which ends here brings the stamp of the cut.
			c.Attach(w, true)
			c.EndRoundFor(w, func() { rotated <- w.rotate(next) })
		})
		if rotated != nil {
			err = errors.Join(err, <-rotated)
		}
		return err
	})
	if rotated == nil {
		next.close()
	}
	if err != nil {
		return err
	}
	w.writing.Lock()
	defer w.writing.Unlock()
	w.update(func(s *State) {
		s.Current, s.Bytes, s.StartBytes = w.part == next, baseBytes, baseBytes+next.size.Load()
	})
	w.heal()
	return nil
}

func (w *Writer) commitBase(m manifest, write func(io.Writer) error) (size int64, err error) {
	path := w.folder.path(m.base.name)
	if err = vfs.WriteFile(w.folder.fs, path, write); err == nil {
		size, err = vfs.Size(w.folder.fs, path)
	}
	if err == nil {
		err = w.folder.commit(m)
	}
	return size, err
}

// rotate sends the rounds to a new part, at the cut of a rewrite. If the old files are
// complete, the new part continues them too, so that nothing waits for the new base.
func (w *Writer) rotate(next *part) error {
	w.writing.Lock()
	defer w.writing.Unlock()
	if w.sync() == nil && w.state.Current && len(w.part.backlog) == 0 {
		if err := w.folder.commit(w.folder.manifest.with(next.entry)); err != nil {
			next.close()
			return err
		}
		w.part.close()
		w.update(func(s *State) { s.Bytes += w.partBytes.Swap(0) })
	} else {
		w.drop()
	}
	next.stamp = w.stamp
	w.part = next
	w.partBytes.Store(next.size.Load())
	return nil
}
