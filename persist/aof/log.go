package aof

import (
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unicode"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/resp"
)

// Policy says when the log is synced.
type Policy uint8

const (
	// Off is for a log that is about to be stopped, whose failures no longer matter.
	Off Policy = iota
	// No leaves it to the system.
	No
	// EverySecond confirms no round while one from a second before is unsynced.
	EverySecond
	// Always syncs each round before confirming it.
	Always
)

// maxBacklogBytes bounds what is kept for a disk that refuses it. Past that, a
// rewrite has to make up for it.
const maxBacklogBytes = 64 << 20

// Log writes the engine's rounds. Resume, Rewrite, Outdate and Stop are called by
// one goroutine at a time, and the rest by any.
//
// A failure makes the engine refuse writes until the files have caught up with the
// keys. After a failed write the same bytes are tried again. After a failed sync the
// part cannot be trusted, and it takes a rewrite.
type Log struct {
	// CurrentStamp, if it is set before Resume or Rewrite, returns the stamp of the keys at the end
	// of the last round. It is called on the collector's goroutine.
	CurrentStamp func() string

	engine *engine.Engine
	policy func() Policy
	folder *Folder

	aside sync.Mutex // held by the one syncAside at a time

	// writing is held across writes to the part, so it may be held for long.
	writing sync.Mutex
	part    *part // nil if rounds have nowhere to go
	// exposed is when the oldest round that may be unsynced was written, and recent
	// when the first since the present background sync began. Zero means none.
	exposed, recent time.Time
	closed          bool
	rounds          int64
	stamp           string // of the last round that came through the queue
	// note is for the end of the log, if that comes after noteAfter rounds.
	note      []byte
	noteAfter int64

	// mu is never held across I/O. State changes with both locks held.
	mu      sync.Mutex
	state   State
	refusal *admission.Rule
	waiters []func(error)

	partBytes atomic.Int64
	delays    atomic.Int64
}

// State is how a log is doing.
type State struct {
	// Current is true if the manifest on disk leads to the part that takes the rounds.
	// If it is not, the log needs a rewrite.
	Current bool
	// Failure is why writes are refused.
	Failure error
	// Bytes is the size of the files, and StartBytes what it was after the last
	// rewrite or load.
	Bytes, StartBytes int64
	// Delays counts the rounds that had to wait for a slow background sync.
	Delays int64
}

// NewLog returns a log that takes no rounds until Resume or Rewrite.
func NewLog(e *engine.Engine, policy func() Policy) *Log {
	return &Log{engine: e, policy: policy}
}

// Use gives the log its folder, before any other use.
func (l *Log) Use(folder *Folder) { l.folder = folder }

// State returns the log's state.
func (l *Log) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	state := l.state
	state.Bytes += l.partBytes.Load()
	state.Delays = l.delays.Load()
	return state
}

// Stamp implements rounds.Stamper, so that each round is stored with its own stamp however long it queues.
func (l *Log) Stamp() string {
	if l.CurrentStamp == nil {
		return ""
	}
	return l.CurrentStamp()
}

// Append implements rounds.Consumer.
func (l *Log) Append(round *rounds.Round) { l.AppendAll([]*rounds.Round{round}) }

// AppendAll is a group commit. It writes the rounds, syncs at most once, and confirms
// them when they are as safe as the policy asks.
func (l *Log) AppendAll(batch []*rounds.Round) {
	var failure error
	if l.CurrentStamp != nil || slices.ContainsFunc(batch, hasEffects) {
		failure = l.commit(batch)
	}
	for _, round := range batch {
		if hasEffects(round) {
			round.Confirm(failure)
		} else {
			round.Confirm(nil)
		}
	}
}

func hasEffects(round *rounds.Round) bool { return len(round.Effects) > 0 }

// commit returns the error that the writers of the rounds are to get.
func (l *Log) commit(batch []*rounds.Round) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	policy := l.policy()
	added := false
	for _, round := range batch {
		if l.add(round) {
			added = true
		}
	}
	if added {
		l.write(policy)
	}
	switch {
	case policy == Off:
		return nil
	case l.closed:
		return misconf(errors.New("the server is shutting down"))
	case l.state.Failure != nil:
		return misconf(l.state.Failure)
	}
	return nil
}

// The methods below need l.writing.

// add gives the part a round, or only its stamp if that has changed although the keys
// have not. It reports whether there is anything to write.
func (l *Log) add(round *rounds.Round) bool {
	l.stamp = round.Stamp
	if hasEffects(round) {
		l.rounds++
	}
	switch {
	case l.part == nil:
		return false
	case l.CurrentStamp != nil && (hasEffects(round) || round.Stamp != l.part.stamp):
		l.part.addStamped(round.Effects, round.Stamp)
	case hasEffects(round):
		l.part.add(round.Effects)
	default:
		return false
	}
	return true
}

// write writes what has been added to the part, and syncs it if the policy asks for that.
func (l *Log) write(policy Policy) {
	now := time.Now()
	if l.exposed.IsZero() {
		l.exposed = now
	}
	if l.recent.IsZero() {
		l.recent = now
	}
	if err := l.part.flush(); err != nil {
		l.fail(err)
		if len(l.part.backlog) > maxBacklogBytes {
			l.abandon()
		}
		return
	}
	l.partBytes.Store(l.part.size.Load())
	if policy == EverySecond && time.Since(l.exposed) >= time.Second {
		l.delays.Add(1)
		policy = Always
	}
	if policy == Always {
		_ = l.sync() // the state has the failure
	}
}

func (l *Log) sync() error {
	if l.part == nil {
		return nil
	}
	err := l.part.sync()
	l.exposed, l.recent = (time.Time{}), (time.Time{})
	if err != nil {
		l.fail(err)
		l.drop()
	}
	return err
}

// abandon lets go of the part, once what it holds is synced.
func (l *Log) abandon() {
	if l.sync() == nil {
		l.drop()
	}
}

func (l *Log) drop() {
	if l.part != nil {
		l.part.close()
	}
	l.part = nil
	l.update(func(s *State) { s.Current = false })
}

func (l *Log) fail(cause error) {
	if l.state.Failure == nil {
		slog.Error("cannot write the log; refusing writes until it can be", "cause", cause)
		l.update(func(s *State) { s.Failure = cause })
	}
}

// heal lifts the failure if the files have caught up.
func (l *Log) heal() {
	if l.state.Failure != nil && l.state.Current && len(l.part.backlog) == 0 && l.sync() == nil {
		slog.Info("the log can be written again; accepting writes")
		l.update(func(s *State) { s.Failure = nil })
	}
}

func (l *Log) update(change func(*State)) {
	l.mu.Lock()
	change(&l.state)
	l.mu.Unlock()
	l.ApplyPolicy()
}

// ApplyPolicy has the engine refuse writes or not, as the state and the policy say.
// Call it when the policy has changed. It does not wait for the disk.
func (l *Log) ApplyPolicy() {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch refuse := l.state.Failure != nil && l.policy() != Off; {
	case refuse && l.refusal == nil:
		l.refusal = &admission.Rule{Any: command.Write, Err: misconf(l.state.Failure)}
		l.engine.Admission.Set(l.refusal, true)
	case !refuse && l.refusal != nil:
		l.engine.Admission.Set(l.refusal, false)
		l.refusal = nil
	}
}

// misconf words a failure as Redis does, which names no file.
func misconf(cause error) error {
	if errno, ok := errors.AsType[syscall.Errno](cause); ok {
		cause = errno
	}
	text := []rune(cause.Error())
	text[0] = unicode.ToUpper(text[0])
	return resp.Error("MISCONF Errors writing to the AOF file: " + string(text))
}
