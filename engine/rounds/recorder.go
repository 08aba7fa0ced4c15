package rounds

import (
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

// Recorder keeps one shard's effects since the last round. It belongs to the holder of that shard's token.
type Recorder struct {
	// At is the position of the job that is running.
	At order.Position
	// LastEffect is that of the shard's last change that a reply has to wait for.
	LastEffect order.Position

	buffer buffer
}

// buffer holds effects as RESP commands.
type buffer struct {
	out    resp.Writer
	chunks []chunk
	count  int
	// replayed is how far in its primary's stream the last batch that ran here ends, or 0.
	replayed int64
}

// chunk is a run of effects at one position in one database.
type chunk struct {
	at  order.Position
	db  int
	end int
}

// Append records an effect of the running job.
func (r *Recorder) Append(db int, args ...[]byte) {
	b := &r.buffer
	b.out.Command(args...)
	b.count++
	if n := len(b.chunks); n > 0 && b.chunks[n-1].at == r.At && b.chunks[n-1].db == db {
		b.chunks[n-1].end = b.out.Mark()
	} else {
		b.chunks = append(b.chunks, chunk{r.At, db, b.out.Mark()})
	}
}

// NoteReplayed says that the running job brings the keys to an offset in a primary's stream.
func (r *Recorder) NoteReplayed(offset int64) { r.buffer.replayed = offset }

// reset empties the buffer, and keeps its memory unless that is large.
func (b *buffer) reset() {
	*b = buffer{out: resp.Writer{Buf: reusable(b.out.Buf)}, chunks: b.chunks[:0]}
}
