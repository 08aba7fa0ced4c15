package aof

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/persist/vfs"
)

// copyBytes is the largest round that is copied, to be written with one call.
const copyBytes = 256 << 10

// part is the file that takes the rounds. Only sync may run beside the other methods.
type part struct {
	entry
	file vfs.File
	// backlog belongs at size, and has yet to be written whole. Some of it may be in
	// the file already, so it is only ever added to.
	backlog []byte
	// unproven is the end of the last round that no header says is synced, or 0.
	unproven int64
	// stamp is what the files say of the keys at the end of the backlog. Stamped says that
	// this process has written a stamp to the part.
	stamp   string
	stamped bool

	size, synced atomic.Int64

	syncing sync.Mutex
	syncErr error
}

func (f *Folder) createPart(e entry) (*part, error) {
	file, err := f.fs.Create(f.path(e.name))
	if err != nil {
		return nil, err
	}
	p := &part{entry: e, file: file}
	if err := p.mark(); err != nil {
		p.close()
		f.discard(e.name)
		return nil, err
	}
	return p, nil
}

// reopenPart goes on with a part that has been settled.
func (f *Folder) reopenPart(e entry, size int64) (*part, error) {
	file, err := f.fs.Edit(f.path(e.name))
	if err != nil {
		return nil, err
	}
	p := &part{entry: e, file: file}
	p.size.Store(size)
	p.synced.Store(size)
	if err := p.mark(); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

// write is add and flush. What fails stays in the backlog.
func (p *part) write(effects []byte) error {
	p.add(effects)
	return p.flush()
}

// add puts a round in the backlog, or with no effects a mark. It writes early rather than copy
// much. If that fails the bytes stay in the backlog, and the caller's flush tries them again.
func (p *part) add(effects []byte) {
	h := headerOf(effects, p.end(), p.synced.Load())
	p.backlog = h.appendTo(p.backlog)
	if len(effects) == 0 {
		if h.synced >= p.unproven {
			p.unproven = 0
		}
		return
	}
	p.backlog = append(p.backlog, multi...)
	large := len(effects) > copyBytes
	if large || len(p.backlog) > copyBytes {
		if p.flush() == nil && large && p.put(effects) == nil {
			effects = nil
		}
	}
	p.backlog = append(append(p.backlog, effects...), exec...)
	p.unproven = p.end()
}

// end returns the offset at which the backlog ends.
func (p *part) end() int64 { return p.size.Load() + int64(len(p.backlog)) }

func (p *part) put(data []byte) error {
	_, err := p.file.WriteAt(data, p.size.Load())
	if err == nil {
		p.size.Add(int64(len(data)))
	}
	return err
}

func (p *part) flush() error {
	if err := p.put(p.backlog); err != nil {
		return err
	}
	p.backlog = p.backlog[:0]
	if cap(p.backlog) > 2*copyBytes {
		p.backlog = nil
	}
	return nil
}

func (p *part) mark() error {
	if err := p.write(nil); err != nil {
		return err
	}
	return p.sync()
}

// sync makes what has been written durable. A failure is final: the system may have
// dropped the bytes, and would report the next sync as a success.
func (p *part) sync() error {
	size := p.size.Load()
	p.syncing.Lock()
	defer p.syncing.Unlock()
	if p.syncErr != nil || p.synced.Load() >= size {
		return p.syncErr
	}
	size = p.size.Load()
	p.syncErr = p.file.Sync()
	if p.syncErr == nil {
		p.synced.Store(size)
	}
	return p.syncErr
}

func (p *part) close() {
	p.syncing.Lock()
	defer p.syncing.Unlock()
	p.file.Close()
}
