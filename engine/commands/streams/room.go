package streams

import (
	"iter"
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

const (
	// manyDeliveries are worth measuring before the first is made.
	manyDeliveries = 4096
	// largeStreamBytes is the least that a stream takes if they may be that many, or as costly.
	largeStreamBytes = 256 << 10
	// These are about what one delivery takes: in the reply beside its fields, as a pending entry, and in its effect beside the names.
	framingBytes, pendingBytes, claimBytes = 64, 128, 192
)

// deliveries adds up what a command is about to hand out. It cannot stop halfway,
// so it finds the memory for all of that before it changes anything.
type deliveries struct{ replyBytes, otherBytes int }

// mayDeliverMany reports whether a count, or 0 for none, could take much memory.
func (t *target) mayDeliverMany(count int64) bool {
	return (count == 0 || count > manyDeliveries) && t.cell.Size() >= largeStreamBytes
}

// add counts up to count entries, or all if that is 0.
func (d *deliveries) add(t *target, consumer []byte, entries iter.Seq[stream.Entry], count int64, withFields bool) {
	each := pendingBytes + t.call.EffectMemory(claimBytes+len(t.cell.Key())+len(t.group.Name())+len(consumer))
	for entry := range entries {
		d.replyBytes += framingBytes
		d.otherBytes += each
		if withFields {
			for name, value := range entry.Fields() {
				d.replyBytes += resp.BulkBytes(len(name)) + resp.BulkBytes(len(value))
			}
		}
		count--
		if count == 0 {
			return
		}
	}
}

// entriesOf yields those of some pending entries that are still in the stream.
func (t *target) entriesOf(pending iter.Seq[stream.Pending]) iter.Seq[stream.Entry] {
	return func(yield func(stream.Entry) bool) {
		for p := range pending {
			if entry, exists := t.stream.Get(p.ID); exists && !yield(entry) {
				return
			}
		}
	}
}

// idleFor yields those of the next pending entries, up to looks of them, that have been idle for a time.
func (t *target) idleFor(minIdle int64, from stream.ID, looks int64) iter.Seq[stream.Pending] {
	return func(yield func(stream.Pending) bool) {
		for p := range t.group.Pending(nil, from) {
			looks--
			if looks < 0 || since(t.call, p.DeliveredAt) >= minIdle && !yield(p) {
				return
			}
		}
	}
}

// addRead counts what XREADGROUP will deliver from one stream.
func (d *deliveries) addRead(t target, after stream.ID, consumer []byte, count int64) {
	if after != stream.MaxID {
		low, _ := after.Next()
		if owner := t.group.Consumer(consumer); owner != nil {
			d.add(&t, consumer, t.entriesOf(t.group.Pending(owner, low)), count, true)
		}
	} else if low, more := t.group.LastID.Next(); more {
		d.add(&t, consumer, t.stream.Ascend(low, stream.MaxID), count, true)
	}
}

// addClaims counts what XAUTOCLAIM will take over.
func (d *deliveries) addClaims(t target, consumer []byte, minIdle int64, from stream.ID, count int64, withFields bool) {
	d.add(&t, consumer, t.entriesOf(t.idleFor(minIdle, from, count*looksPerClaim)), count, withFields)
}

// addLongestWaiting counts what the CLAIM of XREADGROUP will take over.
func (d *deliveries) addLongestWaiting(t target, consumer []byte, minIdle, count int64) {
	if !t.group.OrderedByTime() {
		d.otherBytes += t.group.PendingCount() * pendingBytes // for the index that the first CLAIM builds
		d.add(&t, consumer, t.entriesOf(t.idleFor(minIdle, stream.ID{}, math.MaxInt64)), count, true)
		return
	}
	d.add(&t, consumer, t.entriesOf(func(yield func(stream.Pending) bool) {
		for p := range t.group.LongestWaiting {
			if since(t.call, p.DeliveredAt) < minIdle || !yield(p) {
				return
			}
		}
	}), count, true)
}

func (d *deliveries) expect(c *command.Call) {
	c.ExpectReply(d.replyBytes)
	c.Meter().Add(d.otherBytes)
}
