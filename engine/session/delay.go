package session

import (
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/pace"
)

// A delayed session neither sends a batch nor takes one's replies until a timer
// wakes it. Its loop and the shards go on with other clients.

const (
	// rateBurst is how far a client may run ahead of its rate limit.
	rateBurst = time.Second
	// maxRateQueue bounds how far into the future the pipes of one host book their
	// turns, so that requests which are given up on leave no lasting debt.
	maxRateQueue = 5 * time.Second
	// batchesPerSecond keeps a limited client's replies flowing evenly.
	batchesPerSecond = 20
)

// throttle delays a session. It belongs to the loop, and to the shards while they have the session's batch.
type throttle struct {
	session   *Session
	notBefore time.Duration // by pace.Now, or 0
	ownDebt   pace.Debt
}

// Delay holds back the reply to one of the session's SessionState commands, and the session with it.
func (s *Session) Delay(wait time.Duration) {
	if wait > 0 {
		s.throttle.notBefore = max(s.throttle.notBefore, pace.Now()+wait)
		s.shown.lastActive.Store(time.Now().Add(wait).Unix())
		time.AfterFunc(wait, s.Wake)
	}
}

func (t *throttle) delayed() bool { return t.notBefore != 0 && !t.endDelay() }

func (t *throttle) endDelay() bool {
	if pace.Now() < t.notBefore && !t.session.isEnding() {
		return false
	}
	t.notBefore = 0
	return true
}

func (t *throttle) isPipe() bool {
	_, piped := t.session.transport.(*pipeTransport)
	return piped
}

// debt returns the account of the rate limit. Pipes may last for one request,
// so those of a host share one.
func (t *throttle) debt() *pace.Debt {
	if t.isPipe() {
		return t.session.registry.pipeDebts.Of(t.session.Peer.Addr)
	}
	return &t.ownDebt
}

// allowance returns how many ops the next batch may have. With 0 the session is delayed.
func (t *throttle) allowance(l *limits) int {
	if l == nil || l.perSecond == 0 || t.session.draining.Load() {
		return executor.MaxOps
	}
	if excess := t.debt().Owed(pace.Now()) - maxRateQueue; excess > 0 {
		t.session.Delay(excess)
		return 0
	}
	return int(min(max(l.perSecond/batchesPerSecond, 1), executor.MaxOps))
}

// charge books the turn of a planned batch, and delays the session until then.
func (t *throttle) charge(l *limits, b *executor.Batch, commands int) {
	if l == nil || l.perSecond == 0 {
		return
	}
	// An HTTP request logs in before its command, and should count as one.
	if last := &b.Ops[len(b.Ops)-1]; last.Kind == executor.OpRun && last.Flags&command.NoAuth != 0 && t.isPipe() {
		commands--
	}
	if cost := time.Duration(commands) * time.Second / time.Duration(l.perSecond); cost > 0 {
		t.session.Delay(t.debt().Add(pace.Now(), cost) - rateBurst)
	}
}
