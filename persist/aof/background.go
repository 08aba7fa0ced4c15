package aof

import (
	"context"
	"errors"
	"time"

	"github.com/darterdb/darter/engine"
)

const (
	upkeepInterval = 100 * time.Millisecond
	// syncAfter leaves a background sync most of half a second before writers wait for it.
	syncAfter = 450 * time.Millisecond
)

// ErrOff says that there is no AOF to be synced.
var ErrOff = errors.New("the AOF is off")

// Run does the AOF's background work until ctx ends.
func (w *Writer) Run(ctx context.Context) {
	ticker := time.NewTicker(upkeepInterval)
	defer ticker.Stop()
	var lastSize int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		size := w.partBytes.Load()
		w.repairAndMark(size == lastSize)
		w.syncIfDue()
		lastSize = size
	}
}

func (w *Writer) repairAndMark(idle bool) {
	w.writing.Lock()
	defer w.writing.Unlock()
	p := w.part
	if p == nil {
		return
	}
	var err error
	if len(p.backlog) > 0 {
		err = p.flush()
	} else if idle && p.unproven > 0 && p.unproven <= p.synced.Load() {
		err = p.write(nil)
	}
	w.partBytes.Store(p.size.Load())
	if err != nil {
		w.fail(err)
	} else {
		w.heal()
	}
}

func (w *Writer) syncIfDue() {
	w.writing.Lock()
	w.mu.Lock()
	policy, waiters, state := w.policy(), w.waiters, w.state
	aged := !w.exposed.IsZero() && time.Since(w.exposed) >= syncAfter
	settled := policy == Off || state.Failure != nil || state.Current && (aged || w.exposed.IsZero())
	if settled {
		w.waiters = nil
	} else {
		waiters = nil
	}
	w.mu.Unlock()
	due := aged && (policy >= EverySecond || len(waiters) > 0)
	w.writing.Unlock()

	err := state.Failure
	if due {
		err = errors.Join(err, w.syncAside())
	}
	if policy == Off {
		err = ErrOff
	}
	for _, done := range waiters {
		done(err)
	}
}

// syncAside syncs the part without holding up new rounds.
func (w *Writer) syncAside() error {
	w.aside.Lock()
	defer w.aside.Unlock()
	w.writing.Lock()
	p := w.part
	w.recent = time.Time{}
	w.writing.Unlock()
	if p == nil {
		return w.State().Failure
	}
	err := p.sync()
	w.writing.Lock()
	defer w.writing.Unlock()
	switch {
	case w.part != p:
	case err != nil:
		w.fail(err)
		w.drop()
	default:
		w.exposed = w.recent
	}
	return err
}

// AfterSync calls done once all effects so far are synced, which it brings about even
// under the policy No, or with the reason why they are not. Done must not block.
func (w *Writer) AfterSync(done func(error)) {
	w.engine.OnAllShards(func(c *engine.Exclusive) {
		c.EndRoundFor(w, func() {
			w.writing.Lock()
			w.mu.Lock()
			synced := w.state.Current && w.state.Failure == nil && w.exposed.IsZero()
			if !synced {
				w.waiters = append(w.waiters, done)
			}
			w.mu.Unlock()
			w.writing.Unlock()
			if synced {
				done(nil)
			}
		})
	}, nil)
}
