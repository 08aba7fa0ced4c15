package load

// A Batch is what a connection sends before it waits, for a caller that delivers it itself.
type Batch struct {
	Wire                []byte
	Replies, Operations int
}

// Batches gives one thread its next batch, which has no operations at the end.
type Batches func() Batch

func (next source) exported() Batches {
	return func() Batch {
		b := next()
		return Batch{b.wire, b.replies, b.operations}
	}
}

// FillBatches returns what Fill sends. Each batch overwrites the one before.
func (g *Generator) FillBatches() Batches {
	if g.workload.fill == "" {
		return func() Batch { return Batch{} }
	}
	next, _ := g.fillSource()
	return next.exported()
}

// RunBatches returns what Run sends from one of several threads, without end.
func (g *Generator) RunBatches(thread, threads int) Batches {
	if g.pool == nil {
		g.pool = g.renderPool()
	}
	return g.pool.cycle(thread * len(g.pool.batches) / threads).exported()
}
