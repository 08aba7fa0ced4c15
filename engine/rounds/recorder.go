package rounds

import (
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// Recorder keeps one shard's effects since the last round. It belongs to the holder of that shard's token.
type Recorder struct {
	// At is the position of the job that is running.
	At order.Position
	// LastEffect is that of the shard's last change that a reply has to wait for.
	LastEffect order.Position

	indexing bool
	buffer   buffer
}

// buffer holds effects as RESP commands.
type buffer struct {
	out    resp.Writer
	chunks []chunk
	slots  []slot.Slot // of the chunks, while indexing
	count  int
	// replayed is how far in its primary's stream the last batch that ran here ends, or 0.
	replayed int64
}

// chunk is a run of effects at one position in one database. While indexing it is one effect.
type chunk struct {
	at       order.Position
	end      int
	db       int32
	slotsEnd int32
}

// Indexing reports whether effects must be recorded with AppendIndexed.
func (r *Recorder) Indexing() bool { return r.indexing }

// AppendIndexed is Append for an effect whose keys are the arguments at some indexes.
func (r *Recorder) AppendIndexed(db int, args [][]byte, keys []int) {
	b := &r.buffer
	first := len(b.slots)
	for _, i := range keys {
		s := slot.Of(args[i])
		if len(b.slots) == first || b.slots[len(b.slots)-1] != s {
			b.slots = append(b.slots, s)
		}
	}
	r.appendAlone(db, args)
}

// AppendUnknown is AppendIndexed for an effect whose keys could not be found.
func (r *Recorder) AppendUnknown(db int, args [][]byte) {
	r.buffer.slots = append(r.buffer.slots, UnknownSlot)
	r.appendAlone(db, args)
}

func (r *Recorder) appendAlone(db int, args [][]byte) {
	b := &r.buffer
	b.out.Command(args...)
	b.count++
	b.chunks = append(b.chunks, chunk{at: r.At, end: b.out.Mark(), db: int32(db), slotsEnd: int32(len(b.slots))})
}

// Append records an effect of the running job.
func (r *Recorder) Append(db int, args ...[]byte) {
	b := &r.buffer
	b.out.Command(args...)
	b.count++
	if n := len(b.chunks); n > 0 && b.chunks[n-1].at == r.At && b.chunks[n-1].db == int32(db) {
		b.chunks[n-1].end = b.out.Mark()
	} else {
		b.chunks = append(b.chunks, chunk{at: r.At, end: b.out.Mark(), db: int32(db)})
	}
}

// NoteReplayed says that the running job brings the keys to an offset in a primary's stream.
func (r *Recorder) NoteReplayed(offset int64) { r.buffer.replayed = offset }

// reset empties the buffer, and keeps its memory unless that is large.
func (b *buffer) reset() {
	*b = buffer{out: resp.Writer{Buf: reusable(b.out.Buf)}, chunks: b.chunks[:0], slots: b.slots[:0]}
}
