package rounds

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/order"
)

// maxFailures is how many stretches of failed rounds are remembered. A session
// looks at its held replies after every Confirm, so it needs only the last few.
const maxFailures = 64

// Unconfirmed is a failure that the readers of a round get too, since what they saw may be lost.
type Unconfirmed struct{ Writers, Readers error }

func (u *Unconfirmed) Error() string { return u.Writers.Error() }

// Confirm is called once by each consumer, from any goroutine. It says that the round is
// as safe as it has to be, or with an error that it is not. The commands that wrote
// it then get that error, and readers their replies.
func (r *Round) Confirm(failure error) {
	if r.collector.confirm(r, failure) {
		r.collector.released()
	}
}

// GiveUp stops replies waiting for the round and those before it. Until they are
// confirmed after all, a command that could reveal them gets an error.
func (r *Round) GiveUp(outcome *Unconfirmed) {
	r.collector.givenUp.Store(&failedRounds{end: r.end, err: outcome})
	r.collector.released()
}

func (r *Round) isSafe() bool { return r.unconfirmed == 0 && r.failure == nil }

type failedRounds struct {
	start, end order.Position
	err        error
}

// confirmations settles rounds in their order, whichever way the consumers confirm them.
type confirmations struct {
	released func()

	confirmed atomic.Uint64 // the effects before this position are settled
	givenUp   atomic.Pointer[failedRounds]
	failures  atomic.Pointer[[]failedRounds] // the latest first

	mu   sync.Mutex
	open []*Round
}

func (s *confirmations) expect(round *Round) {
	s.mu.Lock()
	defer s.mu.Unlock()
	round.unconfirmed = max(len(round.consumers), 1)
	s.open = append(s.open, round)
}

func (s *confirmations) confirm(round *Round, failure error) (advanced bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	round.unconfirmed--
	// A failure that readers get too must not give way to one that lets them see the round.
	if _, hidden := errors.AsType[*Unconfirmed](round.failure); failure != nil && !hidden {
		round.failure = failure
	}
	if round.isSafe() && s.open[0] != round {
		s.foldInto(round)
	}
	n := 0
	for ; n < len(s.open) && s.open[n].unconfirmed == 0; n++ {
		r := s.open[n]
		if r.failure != nil {
			s.noteFailure(r)
		}
		s.confirmed.Store(uint64(r.end))
	}
	clear(s.open[:n])
	if n == len(s.open) {
		s.open = s.open[:0]
	} else {
		s.open = s.open[n:]
	}
	return n > 0
}

// foldInto has a safe round stand for the one before it, if that is safe too. Both wait
// for an earlier round, perhaps for long, and the list must not grow meanwhile.
func (s *confirmations) foldInto(round *Round) {
	i := len(s.open) - 1
	for s.open[i] != round {
		i--
	}
	if s.open[i-1].isSafe() {
		s.open = slices.Delete(s.open, i-1, i)
	}
}

func (s *confirmations) noteFailure(r *Round) {
	failures := []failedRounds{{order.Position(s.confirmed.Load()), r.end, r.failure}}
	if earlier := s.failures.Load(); earlier != nil {
		failures = append(failures, *earlier...)
		if failures[1].end == failures[0].start && failures[1].err.Error() == r.failure.Error() {
			failures[0].start = failures[1].start
			failures = slices.Delete(failures, 1, 2)
		}
	}
	failures = failures[:min(len(failures), maxFailures)]
	s.failures.Store(&failures)
}

func (s *confirmations) settled(at order.Position) bool {
	return at == 0 || uint64(at) < s.confirmed.Load()
}

// Released reports whether replies that rest on a position need wait no longer. Any goroutine may call it.
func (s *confirmations) Released(at order.Position) bool {
	if s.settled(at) {
		return true
	}
	givenUp := s.givenUp.Load()
	return givenUp != nil && at < givenUp.end
}

// Failure returns what became of a released position, or nil if it is safe.
func (s *confirmations) Failure(at order.Position) error {
	if !s.settled(at) {
		return s.givenUp.Load().err
	}
	if failures := s.failures.Load(); failures != nil {
		for _, f := range *failures {
			if at != 0 && f.start <= at && at < f.end {
				return f.err
			}
		}
	}
	return nil
}
