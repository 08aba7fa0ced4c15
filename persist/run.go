package persist

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
)

// closeTimeout bounds the wait for a job that cannot end, as on a stalled disk.
const closeTimeout = 2 * time.Second

// Run recovers the data set, calls ready, and looks after the files. It returns when
// the server is to exit: with nil once a shutdown has made the data safe. Then the
// caller drains the clients and calls Close.
func (s *Store) Run(signals <-chan os.Signal, ready func()) error {
	s.jobLock <- struct{}{}
	s.aof.CurrentStamp = s.Replication.Stamp
	s.workers.Go(func() { s.aof.Run(s.lifetime) })
	s.workers.Go(s.schedule)
	s.workers.Go(func() {
		defer s.unlockJobs()
		if err := s.start(); err != nil {
			s.end(err)
		} else {
			ready()
		}
	})

	// A shutdown may wait for long. Meanwhile only a request not to save overtakes it.
	var pending []engine.ShutdownRequest
	var wait *replicaWait
	outcome := make(chan error, 1)
	for {
		var request engine.ShutdownRequest
		select {
		case <-s.lifetime.Done():
			return context.Cause(s.lifetime)
		case err := <-outcome:
			if err == nil {
				return nil
			} else if errors.Is(err, engine.ErrShutdownAborted) {
				slog.Info("staying up", "cause", err)
			} else {
				slog.Error("cannot shut down safely, so staying up; SHUTDOWN FORCE exits regardless", "cause", err)
			}
			for _, failed := range pending {
				if failed.Failed != nil {
					failed.Failed(err)
				}
			}
			pending = nil
			continue
		case received := <-signals:
			slog.Info("shutting down", "signal", received)
			request = s.requestFor(received)
			if received == syscall.SIGINT && len(pending) > 0 {
				return errors.New("interrupted again before the shutdown was complete")
			}
		case request = <-s.engine.ShutdownRequests():
			if request.Abort {
				if wait != nil && wait.end() {
					pending = append(pending, request)
				} else {
					request.Failed(errors.New("no shutdown is waiting"))
				}
				continue
			}
			slog.Info("shutting down at a client's request")
		}
		if s.Status().Loading || request.NoSave && (len(pending) > 0 || s.engine.Busy()) {
			return nil
		}
		pending = append(pending, request)
		if len(pending) == 1 {
			next := new(replicaWait)
			next.ctx, next.cancel = context.WithCancel(s.lifetime)
			s.workers.Go(func() { outcome <- s.prepareToStop(request, next) })
			wait = next
		}
	}
}

// replicaWait is the first part of a shutdown, which can still be called off.
type replicaWait struct {
	ctx    context.Context
	cancel context.CancelFunc
	ended  atomic.Bool
}

// end reports true to the first to call it: the shutdown, or a client that aborts it.
func (w *replicaWait) end() bool {
	defer w.cancel()
	return !w.ended.Swap(true)
}

func (s *Store) start() error {
	s.engine.Barrier(func(c *engine.Exclusive) { c.SetLoading(true) })
	aux, err := s.recover(s.lifetime)
	if err != nil {
		return err
	}
	if s.Replication.Recovered != nil {
		s.Replication.Recovered(aux)
	}
	s.engine.Barrier(func(c *engine.Exclusive) {
		if c.Changes() > 0 && s.AOFOn() {
			c.ResetStats() // replayed commands are not this run's
		}
	})
	s.finishLoading()
	s.setLoading(false)
	return nil
}

func (s *Store) requestFor(signal os.Signal) engine.ShutdownRequest {
	setting := s.settings.onTerm
	if signal == syscall.SIGINT {
		setting = s.settings.onInterrupt
	}
	has := func(word string) bool { return slices.Contains(strings.Fields(setting.Get()), word) }
	return engine.ShutdownRequest{Save: has("save"), NoSave: has("nosave"), Now: has("now"), Force: has("force")}
}

// prepareToStop brings the files up to date. If it succeeds it keeps the job lock, and
// writes stay frozen wherever they would be lost.
func (s *Store) prepareToStop(request engine.ShutdownRequest, wait *replicaWait) (err error) {
	var aux [][2]string
	if stopping := s.Replication.Stopping; stopping != nil {
		var calledOff func()
		aux, calledOff = stopping(wait.ctx, request)
		defer func() {
			if err != nil && calledOff != nil {
				calledOff()
			}
		}()
	}
	if !wait.end() {
		return engine.ErrShutdownAborted
	}
	save := request.Save || !request.NoSave && len(s.settings.saveRules.Get()) > 0
	if !save && !s.AOFOn() {
		return nil
	}
	if err := s.lockJobs(s.lifetime, true); err != nil {
		return err
	}
	defer func() {
		if err == nil {
			s.locked(func() { s.stopping = true })
		} else {
			s.unlockJobs()
		}
	}()
	freeze := func(on bool) {
		if save || len(aux) > 0 {
			s.engine.Barrier(func(c *engine.Exclusive) { c.Enforce(finalSave, on) })
		}
	}
	freeze(true)
	if err = s.storeFinalState(save, aux); err != nil && request.Force {
		slog.Warn("exiting although the data is not safe", "cause", err)
		return nil
	} else if err != nil && s.lifetime.Err() == nil {
		freeze(false)
	}
	return err
}

func (s *Store) storeFinalState(save bool, aux [][2]string) (err error) {
	if s.aofNeedsBase() {
		err = s.rewriteAOF(s.lifetime, nil)
	}
	atCut := s.Replication.AtCut
	if len(aux) > 0 {
		atCut = func(*engine.Exclusive) [][2]string { return append([][2]string{{continuedField, "1"}}, aux...) }
	}
	if save {
		err = errors.Join(err, s.saveSnapshot(s.lifetime, len(aux) > 0 || s.following(), atCut))
	}
	if err == nil && len(aux) > 0 {
		s.aof.Note(aux)
	}
	return err
}

// Close ends the jobs, syncs the AOF and gives up the data set, while the engine still runs.
func (s *Store) Close() error {
	s.end(nil)
	err := s.aof.Close()
	if err != nil {
		err = fmt.Errorf("the end of the AOF may not be on disk: %w", err)
	}
	if s.engine.Busy() {
		return err
	}
	ended := make(chan struct{})
	go func() {
		s.workers.Wait()
		if !s.stopping {
			s.jobLock <- struct{}{}
		}
		close(ended)
	}()
	select {
	case <-ended:
		s.unlock()
	case <-time.After(closeTimeout):
	}
	return err
}

// finalSave holds writes back while the last state of the keys is stored.
var finalSave = &admission.Rule{Any: admission.Writes}
