package aof

import (
	"context"
	"errors"
	"io"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist/vfs"
)

// WriteBase writes a snapshot, and calls atCut in the barrier of its cut.
type WriteBase func(w io.Writer, atCut func(*engine.Exclusive)) error

// Rewrite replaces the log's files by a new base. Unless the policy is Off, a new part
// takes the rounds from the cut on. If it fails, the files on disk stay whole.
func (l *Log) Rewrite(writeBase WriteBase) error {
	f, continued := l.folder, l.policy() != Off
	earlier := f.manifest
	base, next, err := f.prepare()
	if err == nil && continued {
		err = l.rewriteAndTurn(base, next, writeBase)
	} else if err == nil {
		l.Stop()
		_, err = l.commitBase(manifest{base: base}, func(w io.Writer) error { return writeBase(w, func(*engine.Exclusive) {}) })
	}
	if err == nil {
		f.sweep(earlier)
		return nil
	}
	if !errors.Is(err, context.Canceled) {
		l.RewriteFailed(err)
	} else if !l.State().Current {
		l.Outdate()
	}
	f.discard(base.name)
	f.discard(next.name)
	return err
}

// RewriteFailed makes a failure of the log out of that of a rewrite, if it needs one.
func (l *Log) RewriteFailed(cause error) {
	if l.policy() == Off || l.State().Current {
		return
	}
	l.writing.Lock()
	l.fail(cause)
	l.drop()
	l.writing.Unlock()
	// Writes that are past the refusal already have to fail too.
	l.attach()
}

func (l *Log) attach() { l.engine.Barrier(func(c *engine.Exclusive) { c.Attach(l, true) }) }

func (l *Log) rewriteAndTurn(base, name entry, writeBase WriteBase) error {
	next, err := l.folder.createPart(name)
	if err != nil {
		return err
	}
	_ = l.syncAside() // only to shorten the turn, for which writers wait
	var turned chan error
	baseBytes, err := l.commitBase(manifest{base: base}.with(name), func(w io.Writer) error {
		err := writeBase(w, func(c *engine.Exclusive) {
			turned = make(chan error, 1)
			// Attaching comes first, so that the round which ends here brings the stamp of the cut.
			c.Attach(l, true)
			c.EndRoundFor(l, func() { turned <- l.turn(next) })
		})
		if turned != nil {
			err = errors.Join(err, <-turned)
		}
		return err
	})
	if turned == nil {
		next.close()
	}
	if err != nil {
		return err
	}
	l.writing.Lock()
	defer l.writing.Unlock()
	l.update(func(s *State) {
		s.Current, s.Bytes, s.StartBytes = l.part == next, baseBytes, baseBytes+next.size.Load()
	})
	l.heal()
	return nil
}

func (l *Log) commitBase(m manifest, write func(io.Writer) error) (size int64, err error) {
	path := l.folder.path(m.base.name)
	if err = vfs.WriteFile(l.folder.fs, path, write); err == nil {
		size, err = vfs.Size(l.folder.fs, path)
	}
	if err == nil {
		err = l.folder.commit(m)
	}
	return size, err
}

// turn sends the rounds to a new part, at the cut of a rewrite. If the old files are
// complete, the new part continues them too, so that nothing waits for the new base.
func (l *Log) turn(next *part) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if l.sync() == nil && l.state.Current && len(l.part.backlog) == 0 {
		if err := l.folder.commit(l.folder.manifest.with(next.entry)); err != nil {
			next.close()
			return err
		}
		l.part.close()
		l.update(func(s *State) { s.Bytes += l.partBytes.Swap(0) })
	} else {
		l.drop()
	}
	next.stamp = l.stamp
	l.part = next
	l.partBytes.Store(next.size.Load())
	return nil
}
