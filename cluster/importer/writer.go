package importer

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/cluster/importer/receiver"
	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	// batchBytes of commands hold the target's shards for a few milliseconds.
	batchBytes = 256 << 10
	// maxInFlight batches of a copy keep a group busy while the next is made.
	maxInFlight = 4
)

var restoreWord, replaceWord, absoluteWord, deleteWord = []byte("RESTORE"), []byte("REPLACE"), []byte("ABSTTL"), []byte("DEL")

// group is a connection to one primary of the target, for some of its slots.
type group struct {
	*remote.Conn
	slots, marked slot.Set

	batch resp.Writer
	// db is what the batch has selected, and touched the marks of its keys.
	db       int
	touched  slot.Set
	inFlight int
	// maxBatchBytes is the longest argument that the server takes, and largeKey the batch's last key with a large value.
	maxBatchBytes int64
	largeKey      string
}

// writer is the connections to all the groups that have some slots. It belongs to one goroutine.
type writer struct {
	// ctx ends when the target's topology changes. The connections close with it.
	ctx     context.Context
	close   context.CancelFunc
	cluster bool
	groups  []*group
	owners  [slot.Count]*group
	// positions are those of the marks when they were claimed.
	positions map[slot.Slot]string
	// onlyMark stands for all slots outside a cluster.
	onlyMark slot.Slot
	digits   []byte
	rewriter rdb.Rewriter
}

// connect is for reading, which needs no claim.
func (j *job) connect(ctx context.Context, slots *slot.Set) (*writer, error) {
	t := j.target.now()
	w := &writer{cluster: t.Cluster, onlyMark: slots.Ranges()[0].First}
	w.ctx, w.close = j.target.while(ctx, t.Equal)
	for i := range t.Shards {
		g := new(group)
		for s := range receiver.Each(slots) {
			if t.Shards[i].Slots.Has(s) {
				g.slots.Add(s)
				w.owners[s] = g
			}
		}
		if g.slots.Len() == 0 {
			continue
		}
		var err error
		g.Conn, err = j.target.Dial(w.ctx, t.Shards[i].Primary)
		if err != nil {
			w.close()
			return nil, err
		}
		g.maxBatchBytes = math.MaxInt64
		g.marked = receiver.MarkedSlots(&g.slots, t.Cluster)
		w.groups = append(w.groups, g)
	}
	return w, nil
}

func (j *job) claim(ctx context.Context, slots *slot.Set) (*writer, error) {
	w, err := j.connect(ctx, slots)
	if err != nil {
		return nil, err
	}
	w.positions = map[slot.Slot]string{}
	for _, g := range w.groups {
		reply, err := g.Do("IMPORT", "CLAIM", j.id, j.source.String(), g.slots.String())
		if err == nil {
			err = g.readLimits()
		}
		if err != nil {
			w.close()
			return nil, err
		}
		i := 0
		for s := range receiver.Each(&g.marked) {
			w.positions[s] = reply.At(i).String()
			i++
		}
	}
	return w, nil
}

// readLimits lets the importer name a value that is too large. The server would only hang up.
func (g *group) readLimits() error {
	settings, err := g.Do("CONFIG", "GET", "proto-max-bulk-len", "client-query-buffer-limit")
	if isRefusal(err) {
		return nil
	}
	for i := 1; i < len(settings.Elems); i += 2 {
		if limit, _ := resp.ParseInt(settings.At(i).Text); limit > 0 {
			g.maxBatchBytes = min(g.maxBatchBytes, limit)
		}
	}
	return err
}

func (w *writer) markOf(s slot.Slot) slot.Slot {
	if w.cluster {
		return s
	}
	return w.onlyMark
}

// marks is how far the slots of a writer had come when it claimed them.
type marks struct {
	earliest position
	// latest has the furthest position in each stream.
	latest  []psync.Position
	offsets [slot.Count]int64
}

// readMarks returns nil unless every mark has a position of the same shard.
func (w *writer) readMarks(shard uint32) *marks {
	m := new(marks)
	m.earliest.Offset = math.MaxInt64
	parsed, furthest := map[string]position{}, map[string]int64{}
	for s, text := range w.positions {
		p, valid := parsed[text]
		if !valid {
			p, valid = parsePosition(text)
			parsed[text] = p
		}
		if !valid || p.shard != shard {
			return nil
		}
		m.offsets[s] = p.Offset
		furthest[p.ID] = max(furthest[p.ID], p.Offset)
		if p.Offset < m.earliest.Offset {
			m.earliest = p
		}
	}
	for id, offset := range furthest {
		m.latest = append(m.latest, psync.Position{ID: id, Offset: offset})
	}
	return m
}

// add puts a command in the batch of a slot's group, or with no arguments only touches the slot's mark.
func (w *writer) add(s slot.Slot, db int, args ...[]byte) *group {
	g := w.owners[s]
	g.touched.Add(w.markOf(s))
	if len(args) == 0 {
		return g
	}
	if g.db != db {
		g.batch.Strings("SELECT", strconv.Itoa(db))
		g.db = db
	}
	before := len(g.batch.Buf)
	g.batch.Command(args...)
	if len(g.batch.Buf)-before >= batchBytes {
		g.largeKey = string(args[1])
	}
	return g
}

// put is add for a key's whole value, or with a nil payload for its absence.
func (w *writer) put(db int, key []byte, deadline int64, payload []byte) {
	if payload == nil {
		w.add(slot.Of(key), db, deleteWord, key)
		return
	}
	w.digits = strconv.AppendInt(w.digits[:0], deadline, 10)
	w.add(slot.Of(key), db, restoreWord, key, w.digits, payload, replaceWord, absoluteWord)
}

// load is put for a copy, which sends each batch as it fills, and sets no mark. So a large value may span
// batches: a copy that fails starts over, and never goes on with half a value.
func (w *writer) load(e *rdb.Entry) error {
	s := slot.Of(e.Key)
	return w.rewriter.Replace(e, func(args [][]byte) error {
		g := w.add(s, e.DB, args...)
		if len(g.batch.Buf) < batchBytes {
			return nil
		}
		if err := g.send("", new(slot.Set)); err != nil {
			return err
		}
		return g.await(maxInFlight - 1)
	})
}

func (g *group) send(position string, marks *slot.Set) error {
	if size := int64(len(g.batch.Buf)); size > g.maxBatchBytes {
		return fatalf("the key %.200q needs a request of %s, and %s takes %s. Raise its proto-max-bulk-len and client-query-buffer-limit, and run this again",
			g.largeKey, megabytes(size), g.Addr, megabytes(g.maxBatchBytes))
	}
	var tail resp.Writer
	tail.Raw([]byte("\r\n"))
	tail.String(position)
	tail.String(marks.String())
	g.Out.Array(5)
	g.Out.String("IMPORT")
	g.Out.String("APPLY")
	g.Out.Buf = fmt.Appendf(g.Out.Buf, "$%d\r\n", len(g.batch.Buf))
	err := g.Flush(g.batch.Buf, tail.Buf)
	if cap(g.batch.Buf) > 8*batchBytes {
		g.batch = resp.Writer{}
	}
	g.batch.Reset()
	g.db, g.touched, g.largeKey = 0, slot.Set{}, ""
	g.inFlight++
	return err
}

// await returns when no more than some batches are unanswered.
func (g *group) await(most int) error {
	for ; g.inFlight > most; g.inFlight-- {
		if _, err := g.Receive(); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) await() error {
	for _, g := range w.groups {
		if err := g.await(0); err != nil {
			return err
		}
	}
	return nil
}

// commit applies the batches, and moves the marks that they have touched to a position.
func (w *writer) commit(at position) error {
	for _, g := range w.groups {
		if g.touched == (slot.Set{}) {
			continue
		}
		if err := g.send(at.String(), &g.touched); err != nil {
			return err
		}
	}
	return w.await()
}

// setMarks applies the batches, and sets just the marks that pass a test. Every group hears of it, so a lost claim shows.
func (w *writer) setMarks(position string, wanted func(mark slot.Slot) bool) error {
	if err := w.await(); err != nil {
		return err
	}
	for _, g := range w.groups {
		var marks slot.Set
		for s := range receiver.Each(&g.marked) {
			if wanted(s) {
				marks.Add(s)
			}
		}
		if err := g.send(position, &marks); err != nil {
			return err
		}
	}
	return w.await()
}

func everyMark(slot.Slot) bool { return true }
func noMark(slot.Slot) bool    { return false }

// everyDB stands for all databases.
const everyDB = -1

// purge deletes the keys of the marks that pass a test, and leaves those marks at no position.
func (w *writer) purge(db int, wanted func(mark slot.Slot) bool) error {
	if err := w.setMarks("", wanted); err != nil {
		return err
	}
	for _, g := range w.groups {
		var slots slot.Set
		for s := range receiver.Each(&g.slots) {
			if wanted(w.markOf(s)) {
				slots.Add(s)
			}
		}
		info, err := g.Info("keyspace")
		if err != nil {
			return err
		}
		for used := range info.Keys() {
			if slots.Len() == 0 || db != everyDB && db != used {
				continue
			}
			if err := g.purge(used, slots.String()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *group) purge(db int, slots string) (err error) {
	for next := (remote.Reply{}); !next.Null && err == nil; {
		next, err = g.Do("IMPORT", "PURGE", strconv.Itoa(db), slots, fmt.Sprint(next.At(0).Int), fmt.Sprint(next.At(1).Int))
	}
	return err
}

// request asks IMPORT DUMP or IMPORT DIGEST about some keys, of which there may be none.
func (w *writer) request(subcommand string, db int, keys [][]byte) (receive func() ([]described, error), err error) {
	indexes := map[*group][]int{}
	for i, key := range keys {
		g := w.owners[slot.Of(key)]
		indexes[g] = append(indexes[g], i)
	}
	for g, own := range indexes {
		args := [][]byte{[]byte("IMPORT"), []byte(subcommand), []byte(strconv.Itoa(db))}
		for _, i := range own {
			args = append(args, keys[i])
		}
		g.Out.Command(args...)
		if err := g.Flush(); err != nil {
			return nil, err
		}
	}
	return func() ([]described, error) {
		all := make([]described, len(keys))
		for g, own := range indexes {
			reply, err := g.Receive()
			if err != nil {
				return nil, err
			}
			for n, i := range own {
				value := reply.At(2*n + 1)
				all[i] = described{exists: !value.Null, deadline: reply.At(2 * n).Int, payload: value.Text, digest: value.Int}
			}
		}
		return all, nil
	}, nil
}

// described is a key's state, with its payload or its digest. For a large value IMPORT DIGEST gives
// no digest, but the name of its type as the payload.
type described struct {
	exists           bool
	deadline, digest int64
	payload          []byte
}

// awaitReplicas returns when each group's replicas have all that the writer has sent.
func (w *writer) awaitReplicas(millis int64) error {
	for _, g := range w.groups {
		info, err := g.Info("replication")
		if err != nil {
			return err
		}
		replicas := len(info.Replicas())
		if replicas == 0 {
			continue
		}
		have, err := g.Do("WAIT", strconv.Itoa(replicas), fmt.Sprint(max(millis, 1)))
		if err != nil {
			return err
		} else if have.Int < int64(replicas) {
			return fmt.Errorf("only %d of the %d replicas of %s have caught up", have.Int, replicas, g.Addr)
		}
	}
	return nil
}

func (w *writer) end() error {
	for _, g := range w.groups {
		if _, err := g.Do("IMPORT", "END"); err != nil {
			return err
		}
	}
	return nil
}
