package executor

import (
	"slices"
	"sync/atomic"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

// MaxOps is how many ops a planner should put into a batch. A transaction may take it past that.
const MaxOps = 512

// OpKind is what an op does.
type OpKind uint8

// The kinds.
const (
	OpRun       OpKind = iota
	OpReject           // writes the planner's refusal
	OpQueued           // says that a command is queued in a transaction
	OpExecBegin        // checks the watched keys, and writes the header of EXEC's reply
	OpExecEnd
)

// Op is one step of a batch, nearly always one command.
type Op struct {
	Command *command.Row
	Args    [][]byte
	Flags   command.Flags
	// Its keys are Batch.Keys[FirstKey:][:KeyCount].
	FirstKey, KeyCount int32

	detail int32 // for OpReject and OpExecBegin, an index into Batch.details
	Kind   OpKind
	// Joined says that the next op is part of the same transaction.
	Joined bool
}

// opDetail holds what few ops need.
type opDetail struct {
	err      error
	commands int
	watch    *Watch
}

// Batch is a run of one client's commands, or a task. From Send until it is Back it belongs
// to its shards, and otherwise to its sender. A unit is one command of it, or one transaction.
type Batch struct {
	// Client is nil in a task.
	Client *Client
	Ops    []Op
	// Args is room for the arguments of the ops.
	Args [][]byte
	Keys []command.KeyRef
	// DB is the database that its client has selected, as its ops are added.
	DB int
	// Next is the first op that has not run.
	Next int
	// Flags are those of all its ops together.
	Flags command.Flags
	// Planned is the state whose refusals its ops have passed, or nil if none apply.
	Planned *admission.State
	// Routing is the one that all its ops have passed.
	Routing *admission.Routing
	// Forwards says that its sender takes over the commands for other nodes.
	Forwards bool
	Out      resp.Writer

	// Done, if set, is called in place of Sender.Wake.
	Done func()
	// Began, if set, is called on each visit to its shards, under their tokens.
	Began func()
	// StreamOffset, unless 0, is how far in a primary's stream a replay's keys are once it has run.
	StreamOffset int64

	executor     *Executor
	job          order.Job
	task         command.Handler
	details      []opDetail
	indexes      []int
	categories   command.Category // of all its ops together
	plainOps     int
	slow         bool // see Quick
	mustNotSplit bool
	long         bool   // see command.Traits
	blocksLoop   bool   // it is long, and does not give way
	parts        []part // by shard, for a split

	state   atomic.Uint32
	pending atomic.Int32  // the parts yet to run, and the sender while it is still sending
	heldAt  atomic.Uint64 // the version of the admission state that has held it, or 0

	// These are what running it has come to.
	mustConfirm  order.Position // the last effect that the replies could reveal
	wroteAt      order.Position // where it ran, if it had effects
	spans        spans
	leaseExpired bool
	blockedBy    *Waiter
}

// NewBatch returns an empty batch.
func (x *Executor) NewBatch() *Batch {
	b := &Batch{executor: x}
	b.job.Work = (*work)(b)
	return b
}

// Reset readies a batch that is back for reuse, dropping what it points at.
func (b *Batch) Reset() {
	clear(b.Ops)
	clear(b.Args)
	clear(b.Keys)
	clear(b.details)
	b.Ops, b.Args, b.Keys, b.details = b.Ops[:0], b.Args[:0], b.Keys[:0], b.details[:0]
	b.Client, b.Planned, b.Routing = nil, nil, nil
	b.Next, b.Flags, b.categories = 0, 0, 0
	b.plainOps, b.slow = 0, false
	b.mustNotSplit, b.long, b.blocksLoop, b.leaseExpired, b.Forwards = false, false, false, false, false
	clear(b.job.Shards[:])
}

// extend adds an element, to be filled in place, to a list. It holds what the
// list's spare room held, which Reset keeps zero. Append would build it on the stack
// and copy it in wider pieces, which stalls the processor.
func extend[T any](list *[]T) *T {
	n := len(*list)
	if n == cap(*list) {
		*list = slices.Grow(*list, 1)
	}
	*list = (*list)[:n+1]
	return &(*list)[n]
}

func (b *Batch) addKey(key []byte) (shard int) {
	hash, shard := b.executor.Keyspace.Locate(key)
	extend(&b.Keys).Set(key, hash, shard, b.DB)
	b.job.Shards.Add(shard)
	return shard
}

func (b *Batch) addDetail(detail opDetail) int32 {
	b.details = append(b.details, detail)
	return int32(len(b.details) - 1)
}

// KeysOf returns the keys of one of its ops.
func (b *Batch) KeysOf(o *Op) []command.KeyRef { return b.Keys[o.FirstKey:][:o.KeyCount] }

// WatchOf returns what the transaction that an OpExecBegin starts has watched, or nil.
func (b *Batch) WatchOf(o *Op) *Watch { return b.details[o.detail].watch }

// AddPlain is Add for a command that is [command.Row.Plain].
func (b *Batch) AddPlain(cmd *command.Row, args [][]byte) {
	o := extend(&b.Ops)
	o.Command, o.Args, o.Flags = cmd, args, cmd.Flags
	o.FirstKey, o.KeyCount = int32(len(b.Keys)), 1
	b.Flags |= cmd.Flags
	b.categories |= cmd.ACL
	b.plainOps++
	if cmd.Flags&(command.Fast|command.Brief) == 0 {
		b.slow = true
	}
	b.addKey(args[cmd.Keys.First])
}

// isPlain reports whether all its ops are plain commands, each a unit. Op i then has key i.
func (b *Batch) isPlain() bool { return b.plainOps == len(b.Ops) && len(b.details) == 0 }

// Add appends a command and works out its shards. It reports whether more may follow it in the batch.
func (b *Batch) Add(cmd *command.Row, args [][]byte) (more bool) {
	if cmd.Plain() {
		b.AddPlain(cmd, args)
		return true
	}
	o := extend(&b.Ops)
	o.Command, o.Args, o.FirstKey = cmd, args, int32(len(b.Keys))
	b.categories |= cmd.ACL
	if cmd.Flags&(command.Fast|command.Brief) == 0 || cmd.Flags&command.Expands != 0 {
		b.slow = true
	}
	traits := cmd.Traits(args)
	o.Flags = traits.Flags
	b.Flags |= traits.Flags
	b.long = b.long || traits.Long
	b.blocksLoop = b.blocksLoop || traits.Long && !traits.GivesWay
	spread := b.addKeys(o)

	switch traits.Class {
	case command.Pure:
	case command.Keyed:
		staysTogether := spread || o.KeyCount == 0 || traits.Long || traits.Flags&(command.Blocking|command.ExecutesLua) != 0
		b.mustNotSplit = b.mustNotSplit || staysTogether
	case command.AllShards:
		b.job.Shards = b.executor.all
		b.mustNotSplit, b.slow = true, true
		return traits.Flags&command.ExecutesLua != 0
	case command.SessionState:
		b.mustNotSplit = true
		return false
	default:
		// An EachKey command with a key that lacks its value fails as a whole.
		b.mustNotSplit = b.mustNotSplit || (len(args)-1)%cmd.Keys.Step != 0
	}
	return traits.Flags&command.Blocking == 0
}

// addKeys gives the last op its keys, and reports whether they are on several shards.
func (b *Batch) addKeys(o *Op) (spread bool) {
	b.indexes = o.Command.Keys.Indexes(b.indexes[:0], o.Args)
	for _, i := range b.indexes {
		if b.addKey(o.Args[i]) != int(b.Keys[o.FirstKey].Shard) {
			spread = true
		}
	}
	o.KeyCount = int32(len(b.indexes))
	if o.KeyCount > MaxOps {
		b.indexes = nil
	}
	return spread
}

// AddRejection appends the refusal of a command, which may be nil.
func (b *Batch) AddRejection(cmd *command.Row, err error) {
	b.Ops = append(b.Ops, Op{Command: cmd, Kind: OpReject, FirstKey: int32(len(b.Keys)), detail: b.addDetail(opDetail{err: err})})
}

// Reject turns an op that has yet to run into a refusal.
func (b *Batch) Reject(o *Op, err error) {
	o.Kind, o.Flags, o.KeyCount = OpReject, 0, 0
	o.detail = b.addDetail(opDetail{err: err})
}

// AddQueued appends the reply to a command that its sender has queued in a transaction.
func (b *Batch) AddQueued() { b.Ops = append(b.Ops, Op{Kind: OpQueued, FirstKey: int32(len(b.Keys))}) }

// Invocation is a command with its arguments.
type Invocation struct {
	Command *command.Row
	Args    [][]byte
}

// AddTransaction appends some commands as one unit, between two ops for their EXEC. The watch
// may be nil, and otherwise is the batch's from now on. It reports whether more may follow.
func (b *Batch) AddTransaction(exec Invocation, queued []Invocation, watch *Watch) (more bool) {
	first := len(b.Ops)
	detail := b.addDetail(opDetail{commands: len(queued), watch: watch})
	b.Ops = append(b.Ops, Op{Command: exec.Command, Kind: OpExecBegin, FirstKey: int32(len(b.Keys)), detail: detail})
	if watch != nil {
		b.job.Shards.AddAll(&watch.shards)
		b.mustNotSplit = true
	}
	more = true
	for _, q := range queued {
		if !b.Add(q.Command, q.Args) {
			more = false
		}
	}
	for i := first; i < len(b.Ops); i++ {
		b.Ops[i].Joined = true
	}
	b.Ops = append(b.Ops, Op{Command: exec.Command, Args: exec.Args, Kind: OpExecEnd, FirstKey: int32(len(b.Keys))})
	return more
}

// Abandon lets go of what a batch holds that will never be sent again.
func (b *Batch) Abandon() {
	for _, detail := range b.details {
		if detail.watch != nil {
			b.executor.DropWatch(detail.watch)
		}
	}
}

// unitFlags returns the flags of the next unit.
func (b *Batch) unitFlags() (flags command.Flags) {
	for i := b.Next; ; i++ {
		flags |= b.Ops[i].Flags
		if !b.Ops[i].Joined {
			return flags
		}
	}
}
