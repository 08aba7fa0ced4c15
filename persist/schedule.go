package persist

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/pace"
)

const (
	scheduleInterval = 250 * time.Millisecond
	// A job that writers wait for is retried soon. Any other rewrite that fails leaves
	// one more part behind, so those become rare.
	maxUrgentDelay  = 4 * time.Second
	maxRewriteDelay = time.Hour
)

// job is the record of one kind of background work.
type job struct {
	requested bool
	onCut     func() // tells the client that requested it
	started   time.Time
	running   bool
	// awaited is false for a run that no client could know of. Commands queue behind such a run.
	awaited bool
	// calledOff says that a client has cancelled the run, which is then not repeated as an interrupted one is.
	calledOff bool

	ended     time.Time
	took      time.Duration
	failure   error
	failures  int // in a row
	successes int64
}

// mayRetry spaces out failed attempts. The gap grows with their number and their length.
func (j *job) mayRetry(limit time.Duration) bool {
	return j.failures == 0 || time.Since(j.ended) >= max(j.took, min(limit, time.Second/2<<min(j.failures, 16)))
}

func (s *Store) reschedule() {
	pace.Signal(s.wake)
}

func (s *Store) applySettings() error {
	s.aof.ApplyPolicy()
	s.locked(func() {
		s.refuseIfUnsaved()
		if !s.AOFOn() && s.rewrite.running && s.cancelJob != nil {
			s.cancelJob()
		}
	})
	s.reschedule()
	return nil
}

// schedule runs the background jobs, one at a time.
func (s *Store) schedule() {
	ticker := time.NewTicker(scheduleInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-s.wake:
		case <-s.lifetime.Done():
			return
		}
		rulesMet := s.saveRulesMet()
		if s.lockJobs(s.lifetime, false) != nil {
			return
		}
		if s.aofStarted && !s.AOFOn() {
			s.aof.Stop()
			s.aofStarted = false
		}
		ran := s.runDueJob(rulesMet)
		<-s.jobLock
		if ran {
			s.reschedule()
		}
	}
}

func (s *Store) saveRulesMet() bool {
	var seconds, saved int64
	s.locked(func() { seconds, saved = int64(time.Since(s.lastSave).Seconds()), s.savedChanges })
	rules := s.settings.saveRules.Get()
	if !rules.met(seconds, math.MaxInt64) {
		return false
	}
	var changes atomic.Int64
	counted := make(chan struct{})
	s.engine.OnEachShard(func(c *engine.Call) { changes.Add(c.Changes()) }, func() { close(counted) })
	select {
	case <-counted:
		return rules.met(seconds, changes.Load()-saved)
	case <-s.lifetime.Done():
		return false
	}
}

// aofNeedsBase reports whether the AOF is on, and its files do not lead to the keys.
func (s *Store) aofNeedsBase() bool { return s.AOFOn() && !s.aof.State().Current }

// dueJob needs s.mu.
func (s *Store) dueJob(rulesMet bool) *job {
	state, percent := s.aof.State(), s.settings.rewritePercent.Get()
	grown := state.Current && state.Failure == nil && percent > 0 && state.Bytes > s.settings.rewriteMinSize.Get() &&
		float64(state.Bytes) >= float64(state.StartBytes)*(1+float64(percent)/100)
	hasRules := len(s.settings.saveRules.Get()) > 0
	switch {
	case s.urgent > 0:
		return nil
	case s.rewrite.requested, s.aofNeedsBase() && s.rewrite.mayRetry(maxUrgentDelay):
		return &s.rewrite
	case s.save.requested, hasRules && (rulesMet || s.flushed || s.refusing) && s.save.mayRetry(maxUrgentDelay):
		return &s.save
	case grown && s.rewrite.mayRetry(maxRewriteDelay):
		return &s.rewrite
	}
	return nil
}

func (s *Store) runDueJob(rulesMet bool) (ran bool) {
	ctx, cancel := context.WithCancel(s.lifetime)
	defer cancel()
	s.mu.Lock()
	j := s.dueJob(rulesMet)
	if j == nil {
		s.mu.Unlock()
		return false
	}
	onCut, requested := j.onCut, j.requested
	if onCut == nil {
		onCut = func() {}
	}
	j.awaited = requested || j == &s.rewrite || rulesMet
	j.calledOff = false
	j.requested, j.onCut, j.running, j.started, s.cancelJob = false, nil, true, time.Now(), cancel
	s.mu.Unlock()

	var err error
	if j == &s.rewrite {
		err = s.rewriteAOF(ctx, onCut)
	} else {
		err = s.saveSnapshot(ctx, s.following(), func(c *engine.Exclusive) [][2]string {
			onCut()
			if s.Replication.AtCut == nil {
				return nil
			}
			return s.Replication.AtCut(c)
		})
	}
	s.locked(func() {
		j.running = false
		j.ended, j.took = time.Now(), time.Since(j.started)
		s.cancelJob = nil
		switch {
		case err == nil && j == &s.rewrite:
			j.failure, j.failures, j.successes = nil, 0, j.successes+1
		case err != nil && ctx.Err() == nil:
			j.failure, j.failures = err, j.failures+1
		case err != nil && j == &s.save && !j.calledOff:
			j.requested = j.requested || requested
		}
		s.refuseIfUnsaved()
	})
	onCut()
	return true
}
