package session

import (
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp/scratch"
)

const (
	maxPooledBuffers = 1024
	maxPooledBytes   = 8 << 20
	maxPooledBatches = 2 * maxTurnSessions
	maxPooledTurns   = 16
	// maxPooledOps keeps a batch that has grown for one huge request out of the pool.
	maxPooledOps = 16 * executor.MaxOps
)

// pool has a loop's spare buffers and batches. They belong to a session only while it uses them.
// So an idle connection holds none, and a busy loop keeps reusing the few that are in cache.
type pool struct {
	buffers [][]byte
	bytes   int
	batches []*executor.Batch
	turns   []*executor.Turn
}

func (p *pool) takeBuffer() []byte {
	n := len(p.buffers) - 1
	if n < 0 {
		return make([]byte, 0, 512)
	}
	buf := p.buffers[n]
	p.buffers[n] = nil
	p.buffers = p.buffers[:n]
	p.bytes -= cap(buf)
	return buf
}

func (p *pool) putBuffer(buf []byte) {
	switch size := cap(buf); {
	case size == 0 || size > scratch.MaxBytes:
	case len(p.buffers) < maxPooledBuffers && p.bytes+size <= maxPooledBytes:
		p.buffers = append(p.buffers, buf[:0])
		p.bytes += size
	default:
		scratch.Put(buf[:0])
	}
}

func (p *pool) takeBatch(s *Session) (b *executor.Batch) {
	if n := len(p.batches) - 1; n >= 0 {
		b = p.batches[n]
		p.batches = p.batches[:n]
	} else {
		b = s.registry.executor.NewBatch()
	}
	b.Client, b.DB = &s.Client, s.DB
	return b
}

// takeTurn returns one that no shard has. It stays in the pool, unless many are stuck behind a slow shard.
func (p *pool) takeTurn(x *executor.Executor) *executor.Turn {
	for _, t := range p.turns {
		if t.Idle() {
			return t
		}
	}
	t := x.NewTurn()
	if len(p.turns) < maxPooledTurns {
		p.turns = append(p.turns, t)
	}
	return t
}

func (p *pool) putBatch(b *executor.Batch) {
	if len(p.batches) < maxPooledBatches && max(cap(b.Args), cap(b.Ops), cap(b.Keys)) <= maxPooledOps {
		b.Reset()
		p.batches = append(p.batches, b)
	}
}
