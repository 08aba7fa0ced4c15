package engine

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/darterdb/darter/resp"
)

const (
	maxBatchOps   = 512
	maxBatchBytes = 256 << 10
	// smallBatch is the most work that a sender does for another shard rather
	// than wake its owner.
	smallBatch = 16
)

// mode is how a batch reaches its shards.
type mode uint8

const (
	direct mode = iota
	split
	borrow
)

// The states of a batch that has been sent.
const (
	waiting uint32 = iota
	started
	withdrawn
)

type opKind uint8

const (
	opRun       opKind = iota
	opReject           // refused by the planner
	opQueued           // queued in a transaction
	opExecBegin        // the header of EXEC's reply, and its check of watched keys
	opExecEnd
)

// op is one step of a batch, nearly always one command.
type op struct {
	cmd      *Command
	args     [][]byte
	flags    Flags
	firstKey int32 // its keys are batch.keys[firstKey:][:keyCount]
	keyCount int32
	detail   int32 // for opReject and opExecBegin, an index into batch.details
	kind     opKind
	joined   bool // the next op is part of the same transaction
}

// opDetail holds what few ops need.
type opDetail struct {
	err      error
	commands int
	watch    *watch
}

// keyRef is a key that the planner has hashed and routed.
type keyRef struct {
	hash   uint64
	start  *byte
	length uint32
	shard  uint8
}

// batch is a run of one session's commands, or a task. Between send and the end
// of pending it belongs to its shards; otherwise to its session's loop.
type batch struct {
	session *Session
	task    Handler
	done    func() // ends a task or a replay

	ops     []op
	args    [][]byte
	keys    []keyRef
	details []opDetail
	next    int // the first op that has not run

	shards     shardSet
	flags      Flags    // of all ops together
	categories Category // likewise
	whole      bool     // it cannot be split
	long       bool     // see Traits
	blocks     bool     // it is long, and does not give way
	refusals   *refusals
	routing    *Routing // the one that all its ops have passed
	forwards   bool     // its commands for other nodes go to the Forwarder
	untenured  bool     // it ran out of tenure
	limits     *limits  // those of the user that its ops were checked against
	mode       mode
	parts      []part // by shard, for a split
	link       *batch
	state      atomic.Uint32
	absent     atomic.Int32 // shards that have yet to park
	pending    atomic.Int32 // parts to run, and the sender while it is still sending
	pausedIn   atomic.Uint64
	out        resp.Writer
	need       Place  // the last effect that the replies could reveal
	wroteAt    Place  // where the batch ran, if it logged effects
	spans      spans  // kept while a log gates
	replayedTo uint64 // for a replay, Replayer.reached once it has run
	blockedBy  *Waiter
}

// extend adds an element, to be filled in place, to a list. It holds what the
// list's spare room held, which reset keeps zero. Append would build it on the stack
// and copy it in wider pieces, which stalls the processor.
func extend[T any](list *[]T) *T {
	n := len(*list)
	if n == cap(*list) {
		*list = slices.Grow(*list, 1)
	}
	*list = (*list)[:n+1]
	return &(*list)[n]
}

func (b *batch) addKey(e *Engine, key []byte) int {
	hash, index := e.Locate(key)
	k := extend(&b.keys)
	k.hash, k.start, k.length, k.shard = hash, unsafe.SliceData(key), uint32(len(key)), uint8(index)
	b.shards.add(index)
	return index
}

func (b *batch) addDetail(detail opDetail) int32 {
	b.details = append(b.details, detail)
	return int32(len(b.details) - 1)
}

// send puts a batch on its way, from a loop or, with a nil loop, from anywhere.
// It runs what it can at once, and reports whether that finished the batch; if
// not, whoever finishes it calls finish.
func (e *Engine) send(b *batch, from *Loop) (finished bool) {
	shards, mode, parts := b.shards, b.mode, int32(1)
	switch mode {
	case split:
		parts = int32(shards.count())
	case borrow:
		b.absent.Store(int32(shards.count()))
	}
	b.state.Store(waiting)
	b.pending.Store(parts + 1)

	// Owners are woken first, so that they work while the sender does.
	var own, wake shardSet
	for i := range shards.all {
		if mode == borrow || e.workers[i].loop == from || b.weight(i) <= smallBatch {
			own.add(i)
		} else {
			wake.add(i)
		}
	}
	var sent *entry
	if mode == direct {
		e.workers[shards.first()].enqueue(b)
	} else {
		sent = e.sequence(b, shards)
	}
	for i := range wake.all {
		e.workers[i].loop.wake()
	}
	for i := range own.all {
		e.drive(e.workers[i], sent)
	}
	return b.pending.Add(-1) == 0
}

// weight is how much of the batch falls to a shard.
func (b *batch) weight(shard int) int {
	if b.mode == split && b.task == nil {
		return len(b.parts[shard].steps)
	}
	return len(b.ops) - b.next
}

// claim reports whether the batch is still wanted, and from then on it is.
func (b *batch) claim() bool {
	return b.state.CompareAndSwap(waiting, started) || b.state.Load() == started
}

// finish ends one part. The caller must not touch the batch afterwards.
func (b *batch) finish() {
	session, done := b.session, b.done
	switch {
	case b.pending.Add(-1) != 0:
	case done != nil:
		done()
	case session != nil:
		session.post()
	}
}

// reset readies a finished batch for reuse, dropping what it points at.
func (b *batch) reset() {
	clear(b.ops)
	clear(b.args)
	clear(b.keys)
	clear(b.details)
	b.ops, b.args, b.keys, b.details = b.ops[:0], b.args[:0], b.keys[:0], b.details[:0]
	b.session, b.next, b.shards, b.flags, b.categories = nil, 0, shardSet{}, 0, 0
	b.whole, b.long, b.blocks, b.untenured, b.forwards = false, false, false, false, false
}
