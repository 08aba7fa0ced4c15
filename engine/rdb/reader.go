package rdb

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/darterdb/darter/shard"
)

// Summary describes a snapshot.
type Summary struct {
	Version Format
	Bytes   int64
	// Keys counts the keys, and Volatile those of them with a deadline.
	Keys, Volatile int64
	// Skipped counts the keys of a file that were expired or empty, and are not among Keys.
	Skipped   int64
	Functions int
	// Aux holds the auxiliary fields.
	Aux map[string]string
	// Features are those of a snapshot that was written. A reader leaves them out.
	Features shard.Features
	// Notes tell of things in the file that were passed over, for the server log.
	Notes []string
}

// Unset is the IdleSeconds or Frequency of an entry that has none.
const Unset = -1

// Entry is a key of a file.
type Entry struct {
	Offset int64
	DB     int
	Key    []byte
	// Deadline is in Unix milliseconds, or 0 for none.
	Deadline               int64
	IdleSeconds, Frequency int64
	Format                 Format // of the file
	Type                   Type
	// Value is for a Decoder. It is nil if the entry is large.
	Value []byte

	// reader is that of a large entry.
	reader *Reader
}

// Fault returns an error that names the entry.
func (e *Entry) Fault(cause error) error {
	return &Error{Offset: e.Offset, Key: append([]byte{}, e.Key...), Err: cause}
}

// Reader reads the keys of a file in turn, and takes nothing beyond its end.
type Reader struct {
	// Summary describes what has been read.
	Summary Summary
	// Libraries are the sources of the function libraries so far.
	Libraries []string
	// Expected is how many keys the file claims to have for each database.
	Expected map[int]uint64

	in      source
	db      uint64
	scratch scratch
	keyAt   int   // while a value is read, where its key starts
	valueAt int   // and where the value does
	refusal error // of the next key, for its metadata
	// unread is a large entry whose value comes next.
	unread *Entry
}

// NewReader returns a reader of the snapshot that comes next in a stream.
func NewReader(stream *bufio.Reader) *Reader {
	r := &Reader{Summary: Summary{Aux: map[string]string{}}, Expected: map[int]uint64{}}
	r.in.open(stream)
	return r
}

// Next reads a key, whose bytes are valid until the next call, or reports false
// at the end of a file that has the right checksum. An error is an *Error.
// A large value that nobody has read by the next call is skipped.
func (r *Reader) Next(e *Entry) (found bool, err error) {
	if r.unread != nil {
		if err := r.skipUnread(); err != nil {
			return false, err
		}
	}
	found, err = r.next(e)
	if err != nil && errors.Is(err, errLarge) {
		r.leaveUnread(e)
		found, err = true, nil
	}
	if err != nil {
		failure := &Error{Offset: r.in.offset, Err: err}
		if r.keyAt > 0 {
			failure.Key = append([]byte{}, r.key()...)
		}
		return false, failure
	}
	r.Summary.Bytes = r.in.offset + int64(r.in.at)
	return found, nil
}

func (r *Reader) next(e *Entry) (found bool, err error) {
	defer catch(&err)
	in := &r.in
	if r.Summary.Version == 0 {
		r.Summary.Version = in.header()
	}
	e.Deadline, e.IdleSeconds, e.Frequency = 0, Unset, Unset
	for {
		in.startItem()
		switch first := in.byte(); {
		case first < opOwn:
			r.readKey(e, r.Summary.Version.Type(first))
			return true, nil
		case first == opEnd:
			return false, r.readEnd()
		default:
			r.readOther(e, first)
		}
	}
}

func (r *Reader) readKey(e *Entry, t Type) {
	in := &r.in
	keyAt := in.at
	key := in.string(&r.scratch)
	r.keyAt = keyAt
	if r.refusal != nil {
		fail(r.refusal)
	}
	if r.db >= shard.MaxDatabases {
		fail(UnsupportedError("a key of database " + strconv.FormatUint(r.db, 10)))
	}
	e.Offset = in.offset
	e.DB = int(r.db)
	e.Format = r.Summary.Version
	e.Type = t
	had := len(in.data)
	r.valueAt = in.at
	in.limit, in.expanded = in.at+largeBytes, 0
	in.codecFor(t).Skip(&in.Cursor, t)
	if uint64(in.at)+in.expanded >= uint64(in.limit) {
		fail(errLarge)
	}
	if len(in.data) != had {
		key = r.key()
	}
	e.Key, e.Value, e.reader = key, in.data[r.valueAt:in.at], nil
	r.endKey(e)
}

func (r *Reader) endKey(e *Entry) {
	r.keyAt, r.in.limit = 0, 0
	r.Summary.Keys++
	if e.Deadline != 0 {
		r.Summary.Volatile++
	}
}

// key reads the key again, as the data may have moved.
func (r *Reader) key() []byte {
	again := Cursor{data: r.in.data, at: r.keyAt}
	return again.string(&r.scratch)
}

func (r *Reader) readOther(e *Entry, opcode byte) {
	switch in := &r.in; opcode {
	case opDeadlineMillis:
		e.Deadline = max(in.Int(8), 1)
	case opDeadlineSeconds:
		e.Deadline = max(in.Int(4)*1000, 1)
	case opIdle:
		e.IdleSeconds = int64(min(in.Length(), 1<<62))
	case opFrequency:
		e.Frequency = int64(in.byte())
	case opSelect:
		r.db = in.Length()
	case opResize:
		if keys := in.Length(); r.db < shard.MaxDatabases {
			r.Expected[int(r.db)] = keys
		}
		in.Length()
	case opOwn:
		r.readOwn()
	case opSlotInfo:
		in.skipLengths(3)
	case opAux:
		name := string(in.string(&r.scratch))
		r.Summary.Aux[name] = string(in.string(&r.scratch))
	case opFunction:
		r.Libraries = append(r.Libraries, string(in.string(&r.scratch)))
		r.Summary.Functions++
	case opFunctionDraft:
		r.Libraries = append(r.Libraries, in.draftLibrary(&r.scratch))
		r.Summary.Functions++
	case opModuleAux:
		r.note("the state of the module " + in.skipModuleState() + " is left out; it is only a few numbers")
	}
}

// readOwn reads the opcode to which each dialect gives its own meaning.
func (r *Reader) readOwn() {
	in := &r.in
	if r.Summary.Version.Dialect() == Redis {
		r.refusal = in.skipKeyMetadata()
		r.note("the metadata that modules have attached to keys is left out, as those modules allow")
		return
	}
	in.SkipString() // the name of the job
	for range in.Length() {
		first, last := in.Length(), in.Length()
		r.note(fmt.Sprintf("Valkey was importing the slots %d to %d, so some of their keys may be missing", first, last))
	}
}

func (r *Reader) note(text string) {
	const mostNotes = 32
	if notes := r.Summary.Notes; len(notes) < mostNotes && !slices.Contains(notes, text) {
		r.Summary.Notes = append(notes, text)
	}
}

func (r *Reader) readEnd() error {
	if in := &r.in; r.Summary.Version >= firstSummedVersion {
		in.startItem()
		// A file that was written without a checksum has zero.
		if stated, actual := uint64(in.Int(8)), in.sumSoFar(); stated != 0 && stated != actual {
			Failf("the checksum is %016x, but the contents sum to %016x", stated, actual)
		}
	}
	return r.in.close()
}

// Check reads a snapshot to its end, and decodes every value. It does not notice a
// key that comes twice, or compile functions.
func Check(stream *bufio.Reader) (Summary, error) {
	var (
		r       = NewReader(stream)
		decoder Decoder
		entry   Entry
	)
	defer decoder.Discard()
	for {
		if found, err := r.Next(&entry); !found {
			return r.Summary, err
		}
		if err := decoder.DecodeEntry(&entry); errors.Is(err, ErrEmpty) {
			r.Summary.Skip(&entry)
		} else if err != nil {
			return r.Summary, entry.Fault(err)
		}
	}
}

// Skip moves a key from Keys to Skipped.
func (s *Summary) Skip(e *Entry) {
	s.Keys--
	s.Skipped++
	if e.Deadline != 0 {
		s.Volatile--
	}
}
