package engine

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Log takes the engine's effects, a round at a time.
type Log interface {
	// Append is called from one goroutine, in order. Effects pile up into the next
	// round while it runs. It must see to it that each round is confirmed, then or later.
	Append(round *Round)
}

// logSet is the attached logs. It is immutable.
type logSet struct {
	all   []Log
	gates []Log // those whose confirmation replies wait for
}

// AttachLog has a log take the effects from the call's place on. If it gates, the
// replies that could reveal a round wait until it is confirmed; attach it again to
// change that. The call must be as for EndRound.
func (c *Call) AttachLog(log Log, gates bool) {
	c.DetachLog(log)
	logs := &c.Engine.logs
	if logs.all = append(logs.all, log); gates {
		logs.gates = append(logs.gates, log)
	}
}

// DetachLog gives a log no effects after the call's place, though it has yet to
// get and confirm the last ones before it. The call must be as for EndRound.
func (c *Call) DetachLog(log Log) {
	c.EndRound(nil)
	without := func(logs []Log) []Log {
		return slices.DeleteFunc(slices.Clone(logs), func(other Log) bool { return other == log })
	}
	c.Engine.logs = logSet{without(c.Engine.logs.all), without(c.Engine.logs.gates)}
}

// Confirm is called once by each log, from any goroutine. It says that the round is
// as safe as it has to be, or with an error that it is not: the commands that wrote
// it then get that error, and readers their replies.
func (r *Round) Confirm(failure error) {
	if r.confirmations.confirm(r, failure) {
		r.engine.nudge()
	}
}

// maxFailures is how many stretches of failed rounds are remembered. A session
// looks at its held replies after every Confirm, so it needs only the last few.
const maxFailures = 64

type failedRounds struct {
	start, end place
	err        error
}

// confirmations settles rounds in their order, whichever way the logs confirm them.
type confirmations struct {
	confirmed atomic.Uint64 // the effects before this place are settled
	failures  atomic.Pointer[[]failedRounds]

	mu   sync.Mutex
	open []*Round
}

func (s *confirmations) expect(round *Round) {
	s.mu.Lock()
	defer s.mu.Unlock()
	round.confirmations, round.unconfirmed = s, len(round.logs)
	s.open = append(s.open, round)
}

func (s *confirmations) confirm(round *Round, failure error) (advanced bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if round.unconfirmed--; failure != nil {
		round.failure = failure
	}
	n := 0
	for ; n < len(s.open) && s.open[n].unconfirmed == 0; n++ {
		r := s.open[n]
		if r.failure != nil {
			s.noteFailure(r)
		}
		s.confirmed.Store(uint64(r.end))
	}
	s.open = slices.Delete(s.open, 0, n)
	return n > 0
}

func (s *confirmations) noteFailure(r *Round) {
	failures := []failedRounds{{place(s.confirmed.Load()), r.end, r.failure}}
	if earlier := s.failures.Load(); earlier != nil {
		failures = append(failures, *earlier...)
		if failures[1].end == failures[0].start {
			failures[0].start = failures[1].start
			failures = slices.Delete(failures, 1, 2)
		}
	}
	failures = failures[:min(len(failures), maxFailures)]
	s.failures.Store(&failures)
}

func (s *confirmations) settled(at place) bool { return at == 0 || uint64(at) < s.confirmed.Load() }

func (s *confirmations) failure(at place) error {
	if failures := s.failures.Load(); failures != nil {
		for _, f := range *failures {
			if f.start <= at && at < f.end {
				return f.err
			}
		}
	}
	return nil
}
