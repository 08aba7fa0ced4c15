package engine

import (
	"time"

	"github.com/darterdb/darter/engine/pace"
)

// A delayed session neither sends a batch nor takes one's replies until a timer
// posts it. Its loop and the shards go on with other clients.

const (
	// rateBurst is how far a client may run ahead of its rate limit.
	rateBurst = time.Second
	// maxRateQueue bounds how far into the future the pipes of one host book their
	// turns, so that requests which are given up on leave no lasting debt.
	maxRateQueue = 5 * time.Second
	// batchesPerSecond keeps a limited client's replies flowing evenly.
	batchesPerSecond = 20
)

// Delay holds the reply to a SessionState command back, and the session with it.
func (c *Call) Delay(wait time.Duration) { c.Session.delay(wait) }

func (s *Session) delay(wait time.Duration) {
	if wait > 0 {
		s.notBefore = max(s.notBefore, pace.Now()+wait)
		s.lastActive.Store(time.Now().Add(wait).Unix())
		time.AfterFunc(wait, s.post)
	}
}

// delayed must not be called while the shards have the session's batch.
func (s *Session) delayed() bool { return s.notBefore != 0 && !s.endDelay() }

func (s *Session) endDelay() bool {
	if pace.Now() < s.notBefore && !s.killed.Load() && !s.draining.Load() {
		return false
	}
	s.notBefore = 0
	return true
}

// rateDebt returns the account of the rate limit. Pipes may last for one request,
// so those of a host share one.
func (s *Session) rateDebt() *pace.Debt {
	if _, piped := s.transport.(*pipeTransport); piped {
		return s.engine.pipeDebts.Of(s.Peer.Addr)
	}
	return &s.debt
}

// allowance returns how many ops the next batch may have. With 0 the session is delayed.
func (s *Session) allowance(l *limits) int {
	if l == nil || l.perSecond == 0 || s.draining.Load() {
		return maxBatchOps
	}
	if excess := s.rateDebt().Owed(pace.Now()) - maxRateQueue; excess > 0 {
		s.delay(excess)
		return 0
	}
	return int(min(max(l.perSecond/batchesPerSecond, 1), maxBatchOps))
}

// charge books the turn of a planned batch, and delays the session until then.
func (s *Session) charge(b *batch, commands int) {
	if b.limits == nil || b.limits.perSecond == 0 {
		return
	}
	// An HTTP request logs in before its command, and should count as one.
	if last := b.ops[len(b.ops)-1]; last.kind == opRun && last.flags&NoAuth != 0 && s.rateDebt() != &s.debt {
		commands--
	}
	if cost := time.Duration(commands) * time.Second / time.Duration(b.limits.perSecond); cost > 0 {
		s.delay(s.rateDebt().Add(pace.Now(), cost) - rateBurst)
	}
}
