package engine

import "github.com/darterdb/darter/engine/pace"

// StartScratch starts an engine that has one shard and no clients, beside the server's own: a
// place to replay commands. It leaves out the work of OnTick, some of which steers the whole
// process. Stop frees its keys and ends it.
func (e *Engine) StartScratch() (stop func()) {
	wake := make(chan struct{}, 1)
	e.onTick = nil
	loop := e.Start([]ShardOptions{{Signal: func() { pace.Signal(wake) }}})[0]
	go func() {
		for {
			select {
			case <-e.stopped:
				return
			case <-wake:
			}
			if loop.Poll() {
				pace.Signal(wake)
			}
		}
	}()
	return func() {
		// The keys are outside the Go heap, where no collector would find them.
		e.Barrier(func(*Call) {
			e.chores = nil
			e.workers[0].shard.Release()
		})
		e.Stop()
	}
}
