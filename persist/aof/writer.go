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

// Policy says when the AOF is synced.
type Policy uint8

const (
	// Off is for an AOF that is about to be stopped, whose failures no longer matter.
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

// Writer writes the engine's rounds to the AOF. Resume, Rewrite, Outdate and Stop are called by
// one goroutine at a time, and the rest by any.
//
// A failure makes the engine refuse writes until the files have caught up with the
// keys. After a failed write the same bytes are tried again. After a failed sync the
// part cannot be trusted, and it takes a rewrite.
type Writer struct {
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
	// note is for the end of the AOF, if that comes after noteAfter rounds.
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

// State is how an AOF is doing.
type State struct {
	// Current is true if the manifest on disk leads to the part that takes the rounds.
	// If it is not, the AOF needs a rewrite.
	Current bool
	// Failure is why writes are refused.
	Failure error
	// Bytes is the size of the files, and StartBytes what it was after the last
	// rewrite or load.
	Bytes, StartBytes int64
	// Delays counts the rounds that had to wait for a slow background sync.
	Delays int64
}

// NewWriter returns a writer that takes no rounds until Resume or Rewrite.
func NewWriter(e *engine.Engine, policy func() Policy) *Writer {
	return &Writer{engine: e, policy: policy}
}

// Use gives the AOF its folder, before any other use.
func (w *Writer) Use(folder *Folder) { w.folder = folder }

// State returns the AOF's state.
func (w *Writer) State() State {
	w.mu.Lock()
	defer w.mu.Unlock()
	state := w.state
	state.Bytes += w.partBytes.Load()
	state.Delays = w.delays.Load()
	return state
}

// Stamp implements rounds.Stamper, so that each round is stored with its own stamp however long it queues.
func (w *Writer) Stamp() string {
	if w.CurrentStamp == nil {
		return ""
	}
	return w.CurrentStamp()
}

// Append implements rounds.Consumer.
func (w *Writer) Append(round *rounds.Round) { w.AppendAll([]*rounds.Round{round}) }

// AppendAll is a group commit. It writes the rounds, syncs at most once, and confirms
// them when they are as safe as the policy asks.
func (w *Writer) AppendAll(batch []*rounds.Round) {
	var failure error
	if w.CurrentStamp != nil || slices.ContainsFunc(batch, hasEffects) {
		failure = w.commit(batch)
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
func (w *Writer) commit(batch []*rounds.Round) error {
	w.writing.Lock()
	defer w.writing.Unlock()
	policy := w.policy()
	added := false
	for _, round := range batch {
		if w.add(round) {
			added = true
		}
	}
	if added {
		w.write(policy)
	}
	switch {
	case policy == Off:
		return nil
	case w.closed:
		return misconf(errors.New("the server is shutting down"))
	case w.state.Failure != nil:
		return misconf(w.state.Failure)
	}
	return nil
}

// The methods below need w.writing.

// add gives the part a round, or only its stamp if that has changed although the keys
// have not. It reports whether there is anything to write.
func (w *Writer) add(round *rounds.Round) bool {
	w.stamp = round.Stamp
	if hasEffects(round) {
		w.rounds++
	}
	switch {
	case w.part == nil:
		return false
	case w.CurrentStamp != nil && (hasEffects(round) || round.Stamp != w.part.stamp):
		w.part.addStamped(round.Effects, round.Stamp)
	case hasEffects(round):
		w.part.add(round.Effects)
	default:
		return false
	}
	return true
}

// write writes what has been added to the part, and syncs it if the policy asks for that.
func (w *Writer) write(policy Policy) {
	now := time.Now()
	if w.exposed.IsZero() {
		w.exposed = now
	}
	if w.recent.IsZero() {
		w.recent = now
	}
	if err := w.part.flush(); err != nil {
		w.fail(err)
		if len(w.part.backlog) > maxBacklogBytes {
			w.abandon()
		}
		return
	}
	w.partBytes.Store(w.part.size.Load())
	if policy == EverySecond && time.Since(w.exposed) >= time.Second {
		w.delays.Add(1)
		policy = Always
	}
	if policy == Always {
		_ = w.sync() // the state has the failure
	}
}

func (w *Writer) sync() error {
	if w.part == nil {
		return nil
	}
	err := w.part.sync()
	w.exposed, w.recent = (time.Time{}), (time.Time{})
	if err != nil {
		w.fail(err)
		w.drop()
	}
	return err
}

// abandon lets go of the part, once what it holds is synced.
func (w *Writer) abandon() {
	if w.sync() == nil {
		w.drop()
	}
}

func (w *Writer) drop() {
	if w.part != nil {
		w.part.close()
	}
	w.part = nil
	w.update(func(s *State) { s.Current = false })
}

func (w *Writer) fail(cause error) {
	if w.state.Failure == nil {
		slog.Error("cannot write the AOF; refusing writes until it can be", "cause", cause)
		w.update(func(s *State) { s.Failure = cause })
	}
}

// heal lifts the failure if the files have caught up.
func (w *Writer) heal() {
	if w.state.Failure != nil && w.state.Current && len(w.part.backlog) == 0 && w.sync() == nil {
		slog.Info("the AOF can be written again; accepting writes")
		w.update(func(s *State) { s.Failure = nil })
	}
}

func (w *Writer) update(change func(*State)) {
	w.mu.Lock()
	change(&w.state)
	w.mu.Unlock()
	w.ApplyPolicy()
}

// ApplyPolicy has the engine refuse writes or not, as the state and the policy say.
// Call it when the policy has changed. It does not wait for the disk.
func (w *Writer) ApplyPolicy() {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch refuse := w.state.Failure != nil && w.policy() != Off; {
	case refuse && w.refusal == nil:
		w.refusal = &admission.Rule{Any: command.Write, Err: misconf(w.state.Failure)}
		w.engine.Admission.Set(w.refusal, true)
	case !refuse && w.refusal != nil:
		w.engine.Admission.Set(w.refusal, false)
		w.refusal = nil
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
