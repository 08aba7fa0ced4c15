package session

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/compat"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

// maxSpareArgs bounds the batch that is kept for the next block. A busy primary's are large.
const maxSpareArgs = 256 << 10

// Replayer applies commands from an AOF or a primary. They were accepted once
// already, so no refusal, pause, permission or limit applies, nothing blocks, and no
// key expires. It belongs to one goroutine, which plans the next batch while the shards
// run the last.
type Replayer struct {
	session  *Session
	next     *batch
	inFlight *batch
	spare    *batch
	finished chan struct{}
	db       int // as of the end of next
	nextDB   int // as of its start
	inBlock  bool
	planned  int64 // bytes so far
	origin   int64 // the offset of the first byte in a primary's stream, or -1
	killed   func()
	failure  atomic.Pointer[ReplayError]

	// These are as of the end of the last batch that has begun. They change only while it holds a shard.
	reachedBytes, reachedDB atomic.Int64
}

// ReplayError is the error reply to a replayed command.
type ReplayError struct {
	Command string
	// Key is its first key, if it has one.
	Key []byte
	Err error
	// BlamesData says that the command was understood, and does not fit what its keys hold.
	BlamesData bool
}

func (e *ReplayError) Error() string {
	if e.Key != nil {
		return fmt.Sprintf("%s of the key %.200q failed: %v", e.Command, e.Key, e.Err)
	}
	return fmt.Sprintf("%s failed: %v", e.Command, e.Err)
}

func (e *ReplayError) Unwrap() error { return e.Err }

// BlamesData reports whether an error of Apply is only that commands did not fit what their keys hold.
// After any other, a write is missing that its origin has carried out.
func BlamesData(err error) bool {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return !slices.ContainsFunc(joined.Unwrap(), func(err error) bool { return !BlamesData(err) })
	}
	failed, ok := errors.AsType[*ReplayError](err)
	return ok && failed.BlamesData
}

// Tolerates reports whether the settings let a replay go on after an error of Apply.
func (r *Replayer) Tolerates(err error) bool {
	return BlamesData(err) && r.session.registry.Settings.ReplayErrors.Get() != neverTolerate
}

// NewReplayer returns a replayer that starts in a database. The engine must have started.
func (r *Registry) NewReplayer(db int) *Replayer {
	replayer := &Replayer{finished: make(chan struct{}, 1), db: db, nextDB: db, origin: -1}
	// Its loop is only a pool, and is never polled.
	s := newSession(&Loop{registry: r})
	s.replayer, s.Replays, s.Failed = replayer, true, replayer.noteFailure
	s.input.parser.MaxBulkBytes = math.MaxInt64
	s.setUser(superuser)
	s.pushes.close()
	replayer.session = s
	replayer.reachedDB.Store(int64(db))
	return replayer
}

// DB returns the database that the commands so far have selected.
func (r *Replayer) DB() int { return r.db }

// Reached returns how many of the bytes given to Apply the keys reflect, and the
// database selected there. It is for a call that holds all shards.
func (r *Replayer) Reached() (bytes int64, db int) {
	return r.reachedBytes.Load(), int(r.reachedDB.Load())
}

// StartAt says that the commands are a primary's stream from an offset on, which
// Round.Replayed then follows. Call it before Apply.
func (r *Replayer) StartAt(offset int64) { r.origin = offset }

// Announce lists the replayer among the clients, as a connection to a peer, until
// Close. Killed is called if a client kills it.
func (r *Replayer) Announce(peer Peer, killed func()) {
	s := r.session
	s.registry.mu.Lock()
	defer s.registry.mu.Unlock()
	s.Peer, r.killed = peer, killed
	s.noteActivity()
	s.registry.add(s)
}

// Close undoes Announce.
func (r *Replayer) Close() { r.session.registry.forget(r.session) }

// wake is its session's Wake.
func (r *Replayer) wake() {
	if r.session.Killed() && r.killed != nil {
		r.killed()
	}
}

// Apply runs whole commands, in which each MULTI has its EXEC; no client sees a
// block in part. It returns when they have run. The first that is malformed or unknown
// ends it. One that merely fails does not, and is returned as a *ReplayError.
func (r *Replayer) Apply(commands []byte) error {
	r.session.noteActivity()
	var err error
	for len(commands) > 0 && err == nil {
		var size int
		size, err = r.plan(commands)
		commands = commands[size:]
	}
	if err == nil && r.inBlock {
		err = errors.New("a MULTI has no EXEC")
	}
	if err == nil {
		r.send()
	}
	r.wait()
	r.next, r.inBlock = nil, false
	if failure := r.failure.Swap(nil); err == nil && failure != nil {
		return failure
	}
	return err
}

// batch is one of the replayer's, which it takes in turn.
type batch struct {
	*executor.Batch
	// These are what Replayer.Reached returns once it has begun to run.
	reachedBytes, reachedDB int64
}

func (r *Replayer) takeBatch() *batch {
	b := r.spare
	r.spare = nil
	if b == nil {
		b = &batch{Batch: r.session.registry.executor.NewBatch()}
		b.Began = func() {
			r.reachedBytes.Store(b.reachedBytes)
			r.reachedDB.Store(b.reachedDB)
		}
		b.Done = func() { r.finished <- struct{}{} }
	}
	b.Client = &r.session.Client
	return b
}

func (r *Replayer) plan(input []byte) (size int, err error) {
	if r.next == nil {
		r.next = r.takeBatch()
	}
	b, registry, parser := r.next, r.session.registry, &r.session.input.parser
	first := len(b.Args)
	b.Args, size, err = parser.Next(input, b.Args)
	if size == 0 {
		*parser = resp.Parser{MaxBulkBytes: math.MaxInt64}
		return 0, errors.Join(errors.New("a command is malformed or cut short"), err)
	}
	r.planned += int64(size)
	args := compat.Translate(b.Args[first:len(b.Args):len(b.Args)])
	if len(args) == 0 {
		return size, nil
	}
	cmd, err := registry.commands.ResolveOriginal(args)
	more := true
	switch {
	case err != nil:
		return 0, err
	case cmd == registry.transactions.multi:
		r.inBlock = true
	case cmd == registry.transactions.exec:
		r.inBlock = false
		if len(b.Ops) > 0 {
			b.Ops[len(b.Ops)-1].Joined = false
		}
	case cmd.Flags&command.SelectsDB != 0:
		more, err = r.planSelect(cmd, args)
	case cmd.Flags&command.Transactional != 0 || cmd.Class == command.SessionState:
		return 0, fmt.Errorf("%s cannot be replayed", cmd.Name)
	default:
		r.add(cmd, args)
	}
	if !r.inBlock && (!more || len(b.Ops) >= executor.MaxOps) {
		r.send()
	}
	return size, err
}

func (r *Replayer) add(cmd *command.Row, args [][]byte) {
	b := r.next
	b.DB = r.db
	b.Add(cmd, args)
	b.Ops[len(b.Ops)-1].Joined = r.inBlock
}

// planSelect leaves a SELECT out of the batch where it can, since it rules out a split.
func (r *Replayer) planSelect(cmd *command.Row, args [][]byte) (more bool, err error) {
	db, ok := resp.ParseInt(args[1])
	if !ok {
		return false, fmt.Errorf("there is no database %.32q", args[1])
	}
	if err := r.session.registry.executor.Keyspace.CheckDatabase(db); err != nil {
		return false, err
	}
	more = true
	switch {
	case int(db) == r.db:
	case len(r.next.Ops) == 0:
		r.nextDB = int(db)
	case r.inBlock:
		r.add(cmd, args)
	default:
		more = false
	}
	r.db = int(db)
	return more, nil
}

func (r *Replayer) send() {
	s, b := r.session, r.next
	if b == nil || len(b.Ops) == 0 {
		return
	}
	x := s.registry.executor
	r.wait()
	r.awaitAdmission()
	if db := r.nextDB; db != s.DB {
		// Others may read a session's database while they hold all shards.
		changed := make(chan struct{})
		x.OnShard(0, func(*executor.Call) { s.DB = db }, func() { close(changed) })
		<-changed
	}
	r.nextDB = r.db
	b.reachedBytes, b.reachedDB = r.planned, int64(r.db)
	if r.origin >= 0 {
		b.StreamOffset = r.origin + r.planned
	}
	r.next, r.inFlight = nil, b
	b.Begin()
	// With one shard there is no part to run beside another, and waking its loop only costs.
	from := -1
	if x.Shards() == 1 {
		from = 0
	}
	if turn := s.loop.pool.takeTurn(x); turn.Add(b.Batch, 0, false) {
		turn.Send(from)
	} else {
		b.SendAlone()
	}
}

func (r *Replayer) awaitAdmission() {
	x := r.session.registry.executor
	for x.Gate.State().DelaysReplays() {
		select {
		case <-x.Stopped():
			return
		case <-time.After(200 * time.Microsecond):
		}
	}
}

func (r *Replayer) wait() {
	b := r.inFlight
	if b == nil {
		return
	}
	<-r.finished
	b.Discard()
	r.inFlight = nil
	if cap(b.Args) <= maxSpareArgs {
		b.Reset()
		r.spare = b
	}
}

// noteFailure keeps the first error of a replayed command. One that blames the data gives way to one that does not.
func (r *Replayer) noteFailure(cmd *command.Row, args [][]byte, err error) {
	failure := &ReplayError{Command: cmd.Name, Err: err, BlamesData: cmd.BlamesData(err)}
	if keys := cmd.Keys.Indexes(nil, args); len(keys) > 0 {
		failure.Key = slices.Clone(args[keys[0]])
	}
	for {
		kept := r.failure.Load()
		if kept != nil && (failure.BlamesData || !kept.BlamesData) || r.failure.CompareAndSwap(kept, failure) {
			return
		}
	}
}
