package engine

import "github.com/darterdb/darter/engine/pace"

// StartScratch starts an engine that has one shard and no clients, beside the server's own: a
// place to replay commands. It leaves out the Tick hooks, some of which steer the whole
// process. Stop frees its keys and ends it.
func (e *Engine) StartScratch() (stop func()) {
	wake := make(chan struct{}, 1)
	for i := range e.hooks {
		e.hooks[i].Tick = nil
	}
	loop := e.Start([]ShardOptions{{Signal: func() { pace.Signal(wake) }}})[0]
	go func() {
		for {
			select {
			case <-e.executor.Stopped():
				return
			case <-wake:
			}
			if loop.Poll() {
				pace.Signal(wake)
			}
		}
	}()
	return func() {
		e.Barrier(func(c *Exclusive) { e.executor.Release(c.proof) })
		e.Stop()
	}
}
