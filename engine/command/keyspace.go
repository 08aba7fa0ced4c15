package command

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/engine/stats"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

// Keyspace is all the shards, and what every call shares.
type Keyspace struct {
	Table *Table
	// Parts has one for each shard. It is fixed once the engine has started.
	Parts []*Part
	// Mode changes only while all shards are held.
	Mode Mode
	// LargeRequests and LargeReplies feed COMMANDLOG.
	LargeRequests, LargeReplies SizeWatch

	seed         table.Seed
	maxBulkBytes *config.Int
	databases    *config.Int
	observers    atomic.Pointer[Observers]
	observing    sync.Mutex // is held to change them
	flushes      atomic.Uint64
	withheld     atomic.Uint32 // shard.Features
}

// Mode is how the server's state bears on its commands.
type Mode struct {
	// Expiry is what becomes of a key that is due.
	Expiry shard.ExpiryMode
	// Records says that somebody takes the effects.
	Records bool
	// Follows says that the keys mirror those of a primary or a file.
	Follows bool
	// InCluster says that there are rules about slots.
	InCluster bool
}

// NewKeyspace returns one with no shards yet. The setting is proto-max-bulk-len.
func NewKeyspace(commands *Table, maxBulkBytes *config.Int) *Keyspace {
	k := &Keyspace{Table: commands, seed: table.Seed(rand.Uint64()), maxBulkBytes: maxBulkBytes}
	k.databases = commands.Config.Int(config.Spec{Name: "databases", Default: "16", Fixed: true,
		Help: "The number of databases. One that has no keys costs nothing."}, 1, shard.MaxDatabases)
	k.observers.Store(newObservers(nil))
	return k
}

// Withhold keeps commands from starting to use some features, since other nodes of the cluster could not hold them.
func (k *Keyspace) Withhold(features shard.Features) { k.withheld.Store(uint32(features)) }

// Withheld returns what Withhold was last given.
func (k *Keyspace) Withheld() shard.Features { return shard.Features(k.withheld.Load()) }

// MayUse returns the error for a command that is about to give a value a withheld feature, or else nil.
// A handler asks before it changes anything.
func (c *Call) MayUse(features shard.Features) error {
	if withheld := features & c.visit.Keyspace.Withheld(); withheld != 0 && !c.Replaying() {
		return resp.Errorf("ERR %v cannot be used until every node of the cluster has been upgraded", withheld)
	}
	return nil
}

// Part is one shard, and what the mutation path keeps beside it. It belongs to the holder of the shard's token.
type Part struct {
	Index int
	// Shard is nil in the part that hosts calls which hold no shard.
	Shard   *shard.Shard
	Stats   stats.Shard
	Effects rounds.Recorder
	// Awaited says that some of its keys are watched or waited for, so that Waiters must hear of changes.
	Awaited bool

	hooks   []Hook // is never changed in place, since a hook may remove itself
	visitor *Frame // the call that holds the shard now
}

// AddShard makes the next shard. Bind, if set, binds each new mapping to the shard's NUMA node.
func (k *Keyspace) AddShard(bind func(mem []byte)) *Part {
	p := k.NewHost()
	p.Index = len(k.Parts)
	p.Shard = shard.New(shard.Options{
		Seed: k.seed, BindMemory: bind,
		Expired: p.expired, ExpiredElements: p.expiredElements, Evicted: p.evicted,
		WantsNames: func() bool { return p.visitor.visit.Observed },
	})
	k.Parts = append(k.Parts, p)
	return p
}

// NewHost returns a part with no shard, to keep the statistics of calls that hold none.
func (k *Keyspace) NewHost() *Part { return &Part{Stats: stats.NewShard(len(k.Table.Rows()))} }

// Hook is a step of the mutation path for a layer that keeps something beside a shard's keys.
// Unlike an Observer it costs only the shards on which it is set, and it may call Signal.
type Hook interface {
	// Opened sees each key of the shard that a writing command has opened, changed or not.
	Opened(c *Call, shard, db int, cell *shard.Cell)
	// Replaced sees a database of the shard, or AllDatabases, flushed or swapped.
	Replaced(c *Call, shard, db int)
}

// SetHook adds a hook or takes it away.
func (p *Part) SetHook(hook Hook, on bool) {
	p.hooks = slices.DeleteFunc(slices.Clone(p.hooks), func(other Hook) bool { return other == hook })
	if on {
		p.hooks = append(p.hooks, hook)
	}
}

// Locate returns a key's hash, as its shard's Open takes it, and the number of that
// shard, which follows from the hash tag if there is one.
func (k *Keyspace) Locate(key []byte) (hash uint64, index int) {
	hash = k.seed.Hash(key)
	if len(k.Parts) == 1 {
		return hash, 0
	}
	spread := hash
	if tag := slot.Tag(key); len(tag) != len(key) {
		spread = k.seed.Hash(tag)
	}
	// The table does not use these 16 bits.
	return hash, int(uint16(spread>>8)) * len(k.Parts) >> 16
}

// ShardOf returns the number of the shard that owns a key.
func (k *Keyspace) ShardOf(key []byte) int {
	_, index := k.Locate(key)
	return index
}

// Flushes counts the times that a database was emptied. Any goroutine may call it.
func (k *Keyspace) Flushes() uint64 { return k.flushes.Load() }

// Visit is one stay of a batch or a task on the shards that it holds. The calls
// nested in a command share their caller's.
type Visit struct {
	Keyspace *Keyspace
	// Host is a part that it holds throughout, which keeps its statistics and its effects.
	Host *Part
	Held shardset.Set
	// Logged counts its effects so far.
	Logged int
	// Unlogged says that a script keeps its present command's effects to itself.
	Unlogged bool
	// Observed says that every command is shown to observers, or timed.
	Observed bool

	effect effectScratch
	// What writes store adds up from one visit to the next. What other commands build does not.
	stored, transient headroom.Meter
}

// KeyRef is a key of a request that has been hashed and given its shard.
type KeyRef struct {
	Hash   uint64
	start  *byte
	length uint32
	Shard  uint8
	// DB is the database that it is likely to be opened in. It is only for prefetching.
	DB uint16
}

// Set makes the reference one to a key, whose bytes it shares.
func (r *KeyRef) Set(key []byte, hash uint64, shard, db int) {
	r.Hash, r.Shard, r.DB = hash, uint8(shard), uint16(db)
	r.start, r.length = unsafe.SliceData(key), uint32(len(key))
}

// Bytes returns the key.
func (r *KeyRef) Bytes() []byte { return unsafe.Slice(r.start, r.length) }

// Key names a key in a map.
type Key struct {
	DB   int
	Name string
}

// BorrowedKey is a Key for a lookup only, since it shares the name's bytes.
func BorrowedKey(db int, name []byte) Key {
	return Key{db, unsafe.String(unsafe.SliceData(name), len(name))}
}
