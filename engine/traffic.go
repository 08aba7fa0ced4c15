package engine

// Traffic is the totals of the connections.
type Traffic struct {
	Accepted, Rejected                  int64
	Commands                            int64
	Reads, Writes                       int64
	BytesIn, BytesOut                   int64
	QueryLimitCloses, OutputLimitCloses int64
}

// Traffic returns the totals of the connections. Any goroutine may call it.
func (e *Engine) Traffic() Traffic {
	t := Traffic{
		Accepted: e.accepted.Load(), Rejected: e.rejected.Load(),
		QueryLimitCloses: e.queryLimitCloses.Load(), OutputLimitCloses: e.outputLimitCloses.Load(),
	}
	for _, w := range e.workers {
		l := w.loop
		t.Commands += l.commands.Load()
		t.Reads += l.reads.Load()
		t.Writes += l.writes.Load()
		t.BytesIn += l.bytesIn.Load()
		t.BytesOut += l.bytesOut.Load()
	}
	return t
}

func (e *Engine) resetTraffic() {
	e.accepted.Store(0)
	e.rejected.Store(0)
	e.queryLimitCloses.Store(0)
	e.outputLimitCloses.Store(0)
	for _, w := range e.workers {
		l := w.loop
		l.commands.Store(0)
		l.reads.Store(0)
		l.writes.Store(0)
		l.bytesIn.Store(0)
		l.bytesOut.Store(0)
	}
}
