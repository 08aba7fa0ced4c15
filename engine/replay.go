package engine

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// maxSpareArgs bounds the batch that is kept for the next block. A busy primary's are large.
const maxSpareArgs = 256 << 10

// Replayer applies commands from a log or a primary. They were accepted once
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
	planned  int64         // bytes so far
	reached  atomic.Uint64 // the bytes and the database after the last batch that has begun
	origin   int64         // the offset of the first byte in a primary's stream, or -1
	killed   func()
	failure  atomic.Pointer[ReplayError]
}

// ReplayError is the error reply to a replayed command.
type ReplayError struct {
	Command string
	Err     error
}

func (e *ReplayError) Error() string { return fmt.Sprintf("%s failed: %v", e.Command, e.Err) }
func (e *ReplayError) Unwrap() error { return e.Err }

// NewReplayer returns a replayer that starts in a database. The engine must have started.
func (e *Engine) NewReplayer(db int) *Replayer {
	r := &Replayer{finished: make(chan struct{}, 1), db: db, nextDB: db, origin: -1}
	r.session = &Session{
		engine: e, loop: &Loop{engine: e}, Created: time.Now(), replayer: r,
		attachments: make([]any, len(e.detachers)), parser: resp.Parser{MaxBulkBytes: math.MaxInt64},
	}
	r.session.setUser(superuser)
	r.session.pushes.close()
	r.reached.Store(uint64(db))
	return r
}

// Replaying reports whether the command comes from a Replayer, and so may have a
// form that a client must not use.
func (c *Call) Replaying() bool { return c.Session != nil && c.Session.replayer != nil }

// MaxBulkBytes returns the longest string that the command may make. A replay has no
// limit: the setting may have been higher where and when the command first ran.
func (c *Call) MaxBulkBytes() int64 {
	if c.Replaying() {
		return math.MaxInt64
	}
	return c.Engine.Settings.MaxBulkBytes.Get()
}

// DB returns the database that the commands so far have selected.
func (r *Replayer) DB() int { return r.db }

// Reached returns how many of the bytes given to Apply the keys reflect, and the
// database selected there. It is for a call that holds all shards.
func (r *Replayer) Reached() (bytes int64, db int) {
	reached := r.reached.Load()
	return int64(reached / shard.Databases), int(reached % shard.Databases)
}

// StartAt says that the commands are a primary's stream from an offset on, which
// Round.Replayed then follows. Call it before Apply.
func (r *Replayer) StartAt(offset int64) { r.origin = offset }

// begin notes that a batch has begun to run on a worker's shard.
func (r *Replayer) begin(b *batch, w *worker) {
	r.reached.Store(b.replayedTo)
	if r.origin >= 0 {
		w.effects.replayed = r.origin + int64(b.replayedTo/shard.Databases)
	}
}

// Announce lists the replayer among the clients, as a connection to a peer, until
// Close. Killed is called if a client kills it.
func (r *Replayer) Announce(peer Peer, killed func()) {
	s, e := r.session, r.session.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	e.lastSessionID++
	s.ID, s.Peer, r.killed = e.lastSessionID, peer, killed
	s.lastActive.Store(e.seconds.Load())
	e.sessions[s.ID] = s
}

// Close undoes Announce.
func (r *Replayer) Close() { r.session.engine.forget(r.session) }

// Replays reports whether the session is a Replayer's.
func (s *Session) Replays() bool { return s.replayer != nil }

// Apply runs whole commands, in which each MULTI has its EXEC; no client sees a
// block in part. It returns when they have run. The first that is malformed or unknown
// ends it. One that merely fails does not, and is returned as a *ReplayError.
func (r *Replayer) Apply(commands []byte) error {
	publish(&r.session.lastActive, r.session.engine.seconds.Load())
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

func (r *Replayer) plan(input []byte) (size int, err error) {
	s, e := r.session, r.session.engine
	if r.next == nil {
		if r.next, r.spare = r.spare, nil; r.next == nil {
			r.next = &batch{done: func() { r.finished <- struct{}{} }}
		}
		r.next.session = s
	}
	b := r.next
	first := len(b.args)
	if b.args, size, err = s.parser.Next(input, b.args); size == 0 {
		s.parser = resp.Parser{MaxBulkBytes: math.MaxInt64}
		return 0, errors.Join(errors.New("a command is malformed or cut short"), err)
	}
	r.planned += int64(size)
	args := b.args[first:len(b.args):len(b.args)]
	if len(args) == 0 {
		return size, nil
	}
	cmd, err := e.resolve(args, true)
	more := true
	switch {
	case err != nil:
		return 0, err
	case cmd == e.multi || cmd == e.exec:
		if r.inBlock = cmd == e.multi; !r.inBlock && len(b.ops) > 0 {
			b.ops[len(b.ops)-1].joined = false
		}
	case cmd.Name == "select":
		more, err = r.planSelect(cmd, args)
	case cmd.Flags&carriesState != 0 || cmd.Class == SessionState:
		return 0, fmt.Errorf("%s cannot be replayed", cmd.Name)
	default:
		b.add(e, cmd, args)
		b.ops[len(b.ops)-1].joined = r.inBlock
	}
	if !r.inBlock && (!more || len(b.ops) >= maxBatchOps) {
		r.send()
	}
	return size, err
}

// planSelect leaves a SELECT out of the batch where it can, since it rules out a split.
func (r *Replayer) planSelect(cmd *Command, args [][]byte) (more bool, err error) {
	db, ok := resp.ParseInt(args[1])
	if !ok || db < 0 || db >= shard.Databases {
		return false, fmt.Errorf("there is no database %q", clip(args[1], 32))
	}
	switch b := r.next; {
	case int(db) == r.db:
	case len(b.ops) == 0:
		r.nextDB = int(db)
	case r.inBlock:
		b.add(r.session.engine, cmd, args)
		b.ops[len(b.ops)-1].joined = true
	default:
		r.db = int(db)
		return false, nil
	}
	r.db = int(db)
	return true, nil
}

func (r *Replayer) send() {
	s, b := r.session, r.next
	if b == nil || len(b.ops) == 0 {
		return
	}
	r.wait()
	for s.engine.replayHolds.Load() > 0 && !s.engine.hasStopped() {
		time.Sleep(200 * time.Microsecond)
	}
	if db := r.nextDB; db != s.db {
		// Others may read a session's database while they hold all shards.
		changed := make(chan struct{})
		s.engine.OnShard(0, func(*Call) { s.db = db }, func() { close(changed) })
		<-changed
	}
	r.nextDB, b.replayedTo = r.db, uint64(r.planned)*shard.Databases+uint64(r.db)
	r.next, r.inFlight = nil, b
	b.out, b.spans = s.newReply(), nil
	if s.chooseMode(b); b.mode == split {
		b.divide(len(s.engine.workers), b.shards.first(), s.newReply)
	}
	// With one shard there is no part to run beside another, and waking its loop only costs.
	var own *Loop
	if len(s.engine.workers) == 1 {
		own = s.engine.workers[0].loop
	}
	if s.engine.send(b, own) {
		b.done()
	}
}

func (r *Replayer) wait() {
	s, b := r.session, r.inFlight
	if b == nil {
		return
	}
	<-r.finished
	if s.loop.putBuffer(b.out.Buf); b.mode == split {
		s.releaseParts(b)
	}
	if r.inFlight = nil; cap(b.args) <= maxSpareArgs {
		b.reset()
		r.spare = b
	}
}

// noteFailure keeps the first error of a replayed command. A script's own commands
// may fail as they please.
func (c *Call) noteFailure(err error) {
	if c.Replaying() && c.caller == nil {
		c.Session.replayer.failure.CompareAndSwap(nil, &ReplayError{c.Command.Name, err})
	}
}
