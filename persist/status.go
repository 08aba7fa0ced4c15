package persist

import (
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const progressInterval = 2 * time.Second

var loadingRefusal = &admission.Rule{Unless: command.Loading, Err: resp.Error("LOADING Redis is loading the dataset in memory")}

// Status is how the data set is doing.
type Status struct {
	Loading bool
	// LastSave is when a snapshot was last saved, or else when the server started.
	LastSave time.Time
	// LastSaveErr is why the last background save failed, unless one has succeeded since.
	LastSaveErr error
	AOFOn       bool
	AOFBytes    int64
	// AOFDelays counts the times that writers waited for a slow sync under everysec.
	AOFDelays int64
	// AOFErr is why the AOF makes the server refuse writes.
	AOFErr error
}

// Status may be called from any goroutine, and never waits for the disk.
func (s *Store) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := Status{Loading: s.loading != nil, LastSave: s.lastSave, LastSaveErr: s.save.failure, AOFOn: s.AOFOn()}
	if state := s.aof.State(); status.AOFOn {
		status.AOFBytes, status.AOFDelays, status.AOFErr = state.Bytes, state.Delays, state.Failure
	}
	return status
}

// DiskFailure returns why the AOF, or the snapshot if writes are refused for that, cannot be
// written now. It is nil when all is well. Any goroutine may call it, and it never waits for the disk.
func (s *Store) DiskFailure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.aof.State().Failure; err != nil && s.AOFOn() {
		return err
	}
	if s.refusing {
		return s.save.failure
	}
	return nil
}

type progress struct {
	started     time.Time
	total, done atomic.Int64
}

func (p *progress) fraction() float64 {
	return min(float64(p.done.Load())/float64(max(p.total.Load(), 1)), 1)
}

func (s *Store) setLoading(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A server that is going down in the middle of a load has only part of the data.
	if !on && s.lifetime.Err() != nil {
		return
	}
	s.loading = nil
	if on {
		s.loading = &progress{started: time.Now()}
	}
	s.engine.Admission.Set(loadingRefusal, on)
}

// trackProgress returns what tells INFO and the server log how far a load has come.
func (s *Store) trackProgress(total int64) (advance func(done int64)) {
	p, logged := new(progress), time.Now()
	s.locked(func() {
		if s.loading != nil {
			p = s.loading
		}
	})
	p.total.Store(total)
	return func(done int64) {
		p.done.Store(done)
		if time.Since(logged) >= progressInterval {
			logged = time.Now()
			slog.Info("loading", "percent", int(100*p.fraction()), "bytes", done, "of", total)
		}
	}
}

func (s *Store) writeInfo(c *engine.Exclusive, info *engine.Info) {
	changes, state := c.Changes(), s.aof.State()
	s.mu.Lock()
	defer s.mu.Unlock()
	info.Add("loading", bit(s.loading != nil))
	if p := s.loading; p != nil {
		eta := 1.0
		if f := p.fraction(); f > 0 {
			eta = time.Since(p.started).Seconds() * (1 - f) / f
		}
		info.Add("loading_start_time", p.started.Unix())
		info.Add("loading_total_bytes", p.total.Load())
		info.Add("loading_loaded_bytes", p.done.Load())
		info.Add("loading_loaded_perc", fmt.Sprintf("%.2f", 100*p.fraction()))
		info.Add("loading_eta_seconds", int64(eta))
	}
	info.Add("rdb_changes_since_last_save", changes-s.savedChanges)
	info.Add("rdb_bgsave_in_progress", bit(s.save.running || s.busyWith(&s.save)))
	info.Add("rdb_last_save_time", s.lastSave.Unix())
	info.Add("rdb_last_bgsave_status", verdict(s.save.failure))
	info.Add("rdb_last_bgsave_time_sec", s.save.lastSeconds())
	info.Add("rdb_current_bgsave_time_sec", s.save.currentSeconds())
	info.Add("rdb_saves", s.save.successes)
	info.Add("rdb_saves_consecutive_failures", s.save.failures)
	info.Add("rdb_last_load_keys_expired", s.lastLoad.Skipped)
	info.Add("rdb_last_load_keys_loaded", s.lastLoad.Keys)
	info.Add("snapshot_spill_bytes", s.snapshots.Spilled())

	rewriting := s.busyWith(&s.rewrite)
	info.Add("aof_enabled", bit(s.AOFOn()))
	info.Add("aof_rewrite_in_progress", bit(rewriting))
	info.Add("aof_rewrite_scheduled", bit(!rewriting && (s.rewrite.requested || s.aofNeedsBase() && s.loading == nil)))
	info.Add("aof_last_rewrite_time_sec", s.rewrite.lastSeconds())
	info.Add("aof_current_rewrite_time_sec", s.rewrite.currentSeconds())
	info.Add("aof_last_bgrewrite_status", verdict(s.rewrite.failure))
	info.Add("aof_rewrites", s.rewrite.successes)
	info.Add("aof_rewrites_consecutive_failures", s.rewrite.failures)
	info.Add("aof_last_write_status", verdict(state.Failure))
	if s.AOFOn() {
		info.Add("aof_current_size", state.Bytes)
		info.Add("aof_base_size", state.StartBytes)
		info.Add("aof_pending_rewrite", bit(s.rewrite.requested))
		info.Add("aof_delayed_fsync", state.Delays)
	}
}

func (j *job) lastSeconds() int64 {
	if j.ended.IsZero() {
		return -1
	}
	return int64(j.took.Seconds())
}

func (j *job) currentSeconds() int64 {
	if !j.running {
		return -1
	}
	return int64(time.Since(j.started).Seconds())
}

func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}

func verdict(err error) string {
	if err != nil {
		return "err"
	}
	return "ok"
}
