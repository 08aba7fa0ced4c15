package record

import "encoding/binary"

// The value of a record that is Timed has three parts, and the last has a fixed size:
//
//	collection deadlines deadlinesLen:4 soonest:8
//
// A record knows no more of the deadlines than where they are.

// FooterBytes is the size of the last part.
const FooterBytes = 12

// Timed reports whether some elements of the value have deadlines.
func (r Record) Timed() bool { return Flags(r.h.meta)&(long|Timed) == long|Timed }

func (r Record) footer() []byte {
	value := r.Value()
	return value[len(value)-FooterBytes:]
}

// TimedValue returns the collection of a timed record, in place.
func (r Record) TimedValue() []byte {
	value := r.Value()
	footer := len(value) - FooterBytes
	end := footer - int(binary.LittleEndian.Uint32(value[footer:]))
	return value[:end:end]
}

// ElementDeadlines returns the deadlines of a timed record, in place.
func (r Record) ElementDeadlines() []byte {
	value := r.Value()
	footer := len(value) - FooterBytes
	return value[footer-int(binary.LittleEndian.Uint32(value[footer:])) : footer]
}

// SetElementDeadlineBytes says how long the deadlines are.
func (r Record) SetElementDeadlineBytes(n int) { binary.LittleEndian.PutUint32(r.footer(), uint32(n)) }

// Soonest returns a time before which no element of a timed record expires.
func (r Record) Soonest() int64 { return int64(binary.LittleEndian.Uint64(r.footer()[4:])) }

// SetSoonest stores that time.
func (r Record) SetSoonest(soonest int64) {
	binary.LittleEndian.PutUint64(r.footer()[4:], uint64(soonest))
}

// AppendFooter completes the value of a timed record that is built elsewhere.
func AppendFooter(dst []byte, deadlineBytes int, soonest int64) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(dst, uint32(deadlineBytes)), uint64(soonest))
}
