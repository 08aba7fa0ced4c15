package streams

import (
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

func writeID(w *resp.Writer, id stream.ID) {
	var space [stream.MaxIDText]byte
	w.Bulk(id.Append(space[:0]))
}

func writeEntry(w *resp.Writer, entry stream.Entry) {
	if w.Full() {
		return
	}
	w.Array(2)
	writeIDAndFields(w, entry)
}

// writeEntryWithPast adds how long the entry had been idle, and how often it had been delivered.
func writeEntryWithPast(w *resp.Writer, entry stream.Entry, idle int64, deliveries uint64) {
	w.Array(4)
	writeIDAndFields(w, entry)
	w.Int(idle)
	w.Int(int64(deliveries))
}

func writeIDAndFields(w *resp.Writer, entry stream.Entry) {
	writeID(w, entry.ID)
	w.Array(2 * entry.Len())
	for name, value := range entry.Fields() {
		w.Bulk(name)
		w.Bulk(value)
	}
}

// list writes an array whose length is known only at its end.
type list struct {
	w      *resp.Writer
	mark   int
	length int
	limit  int64
}

// startList begins an array of up to limit elements, or of any number if that is 0.
func startList(w *resp.Writer, limit int64) list { return list{w: w, mark: w.Mark(), limit: limit} }

// added counts an element that has been written, and reports whether more may follow.
func (l *list) added() bool {
	l.length++
	return int64(l.length) != l.limit && !l.w.Full()
}

func (l *list) end() { l.w.ArrayAt(l.mark, l.length) }

// writeRange writes the entries from low to high, up to count of them unless that is 0.
func writeRange(w *resp.Writer, s *stream.Stream, low, high stream.ID, count int64) {
	entries := startList(w, count)
	for entry := range s.Ascend(low, high) {
		writeEntry(w, entry)
		if !entries.added() {
			break
		}
	}
	entries.end()
}

// writeReverseRange is writeRange from high to low.
func writeReverseRange(w *resp.Writer, s *stream.Stream, low, high stream.ID, count int64) {
	entries := startList(w, count)
	for entry := range s.Descend(low, high) {
		writeEntry(w, entry)
		if !entries.added() {
			break
		}
	}
	entries.end()
}

// field writes a name in a map, and returns the writer for its value.
func field(w *resp.Writer, name string) *resp.Writer {
	w.String(name)
	return w
}
