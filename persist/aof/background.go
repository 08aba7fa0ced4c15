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

// ErrOff says that there is no log to be synced.
var ErrOff = errors.New("the log is off")

// Run does the log's background work until ctx ends.
func (l *Log) Run(ctx context.Context) {
	ticker := time.NewTicker(upkeepInterval)
	defer ticker.Stop()
	var lastSize int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		size := l.partBytes.Load()
		l.repairAndMark(size == lastSize)
		l.syncIfDue()
		lastSize = size
	}
}

func (l *Log) repairAndMark(idle bool) {
	l.writing.Lock()
	defer l.writing.Unlock()
	p := l.part
	if p == nil {
		return
	}
	var err error
	if len(p.backlog) > 0 {
		err = p.flush()
	} else if idle && p.unproven > 0 && p.unproven <= p.synced.Load() {
		err = p.write(nil)
	}
	l.partBytes.Store(p.size.Load())
	if err != nil {
		l.fail(err)
	} else {
		l.heal()
	}
}

func (l *Log) syncIfDue() {
	l.writing.Lock()
	l.mu.Lock()
	policy, waiters, state := l.policy(), l.waiters, l.state
	aged := !l.exposed.IsZero() && time.Since(l.exposed) >= syncAfter
	settled := policy == Off || state.Failure != nil || state.Current && (aged || l.exposed.IsZero())
	if settled {
		l.waiters = nil
	} else {
		waiters = nil
	}
	l.mu.Unlock()
	due := aged && (policy >= EverySecond || len(waiters) > 0)
	l.writing.Unlock()

	err := state.Failure
	if due {
		err = errors.Join(err, l.syncAside())
	}
	if policy == Off {
		err = ErrOff
	}
	for _, done := range waiters {
		done(err)
	}
}

// syncAside syncs the part without holding up new rounds.
func (l *Log) syncAside() error {
	l.aside.Lock()
	defer l.aside.Unlock()
	l.writing.Lock()
	p := l.part
	l.recent = time.Time{}
	l.writing.Unlock()
	if p == nil {
		return l.State().Failure
	}
	err := p.sync()
	l.writing.Lock()
	defer l.writing.Unlock()
	switch {
	case l.part != p:
	case err != nil:
		l.fail(err)
		l.drop()
	default:
		l.exposed = l.recent
	}
	return err
}

// AfterSync calls done once all effects so far are synced, which it brings about even
// under the policy No, or with the reason why they are not. Done must not block.
func (l *Log) AfterSync(done func(error)) {
	l.engine.OnAllShards(func(c *engine.Exclusive) {
		c.EndRoundFor(l, func() {
			l.writing.Lock()
			l.mu.Lock()
			synced := l.state.Current && l.state.Failure == nil && l.exposed.IsZero()
			if !synced {
				l.waiters = append(l.waiters, done)
			}
			l.mu.Unlock()
			l.writing.Unlock()
			if synced {
				done(nil)
			}
		})
	}, nil)
}
