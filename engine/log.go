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
	gated := slices.Contains(c.Engine.logs.gates, log)
	without := func(logs []Log) []Log {
		return slices.DeleteFunc(slices.Clone(logs), func(other Log) bool { return other == log })
	}
	c.Engine.logs = logSet{without(c.Engine.logs.all), without(c.Engine.logs.gates)}
	if gated {
		// Later readers need not share the fate of that log's last rounds.
		c.GateAll()
	}
}

// GateAll has replies treat every key as written at the call's place: for keys that
// the logs may not have made safe. The call must hold all shards.
func (c *Call) GateAll() {
	for _, w := range c.Engine.workers {
		w.lastEffect = c.place
	}
	c.Engine.rounds.noteEffects()
}

// LastWrite returns the place of the last effects of the call's session, or 0.
func (c *Call) LastWrite() Place {
	if c.logged > 0 && c.CanBlock() {
		return c.place
	}
	return Place(c.Session.wroteAt.Load())
}

// Doubt is a failure that the readers of a round get too, since what they saw may be lost.
type Doubt struct{ Writers, Readers error }

func (d *Doubt) Error() string { return d.Writers.Error() }

// GiveUp stops replies waiting for the round and those before it. Until they are
// confirmed after all, a command that could reveal them gets an error.
func (r *Round) GiveUp(doubt *Doubt) {
	r.confirmations.doubted.Store(&failedRounds{end: r.end, err: doubt})
	r.engine.nudge()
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
	start, end Place
	err        error
}

// confirmations settles rounds in their order, whichever way the logs confirm them.
type confirmations struct {
	confirmed atomic.Uint64 // the effects before this place are settled
	doubted   atomic.Pointer[failedRounds]
	failures  atomic.Pointer[[]failedRounds]

	mu   sync.Mutex
	open []*Round
}

func (s *confirmations) expect(round *Round) {
	s.mu.Lock()
	defer s.mu.Unlock()
	round.confirmations, round.unconfirmed = s, max(len(round.logs), 1)
	s.open = append(s.open, round)
}

func (s *confirmations) confirm(round *Round, failure error) (advanced bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if round.unconfirmed--; failure != nil {
		round.failure = failure
	}
	if last := len(s.open) - 1; last > 0 && s.open[last] == round && round.isSafe() && s.open[last-1].isSafe() {
		// They wait for an earlier round, perhaps for long. One can stand for both.
		s.open = slices.Delete(s.open, last-1, last)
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

func (r *Round) isSafe() bool { return r.unconfirmed == 0 && r.failure == nil }

func (s *confirmations) noteFailure(r *Round) {
	failures := []failedRounds{{Place(s.confirmed.Load()), r.end, r.failure}}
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

func (s *confirmations) settled(at Place) bool { return at == 0 || uint64(at) < s.confirmed.Load() }

// released reports whether replies that rest on a place need wait no longer.
func (s *confirmations) released(at Place) bool {
	if s.settled(at) {
		return true
	}
	doubted := s.doubted.Load()
	return doubted != nil && at < doubted.end
}

// failure returns what became of a released place, or nil if it is safe.
func (s *confirmations) failure(at Place) error {
	if !s.settled(at) {
		return s.doubted.Load().err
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
