package aof

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"regexp"
	"slices"

	"github.com/darterdb/darter/resp"
)

// chunkBytes is about how much is read, and handed on, at a time.
const chunkBytes = 1 << 20

// Damage is a fault in a file that no crash explains.
type Damage struct {
	Path string
	// Offset is the end of the last whole command or round before it.
	Offset int64
	Cause  error
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%s is damaged at offset %d: %v", d.Path, d.Offset, d.Cause)
}

func (d *Damage) Unwrap() error { return d.Cause }

// Contents is what a scan found in the commands of one file.
type Contents struct {
	// Rounds counts darter's rounds, and Commands the plain commands outside them.
	Rounds, Commands int64
	// End is where the last whole one ends. Any bytes after it are a torn tail.
	End int64
	// Note holds the fields of a note that nothing follows.
	Note map[string]string
	// Stamps covers the files before this one too.
	Stamps

	framed bool  // the last thing in it is darter's
	proven int64 // only darter's rounds after this may never have been synced
}

// Apply takes whole commands, in which each MULTI has its EXEC, and the offset that
// the scan has come to. The bytes are valid only during the call.
type Apply func(commands []byte, reached int64) error

var (
	errCutShort = errors.New("the file ends too soon")
	errMoved    = errors.New("a round is not where it was written, so bytes before it were added or removed")

	timestampLine = regexp.MustCompile(`^#TS:\d+\r\n$`)
	// commentLine has too few fields to be a damaged header.
	commentLine   = regexp.MustCompile(`^#[^:]*(:[^:]*){0,2}\r\n$`)
	selectCommand = []byte("*2\r\n$6\r\nSELECT\r\n")
)

type scanner struct {
	Contents
	file    io.ReaderAt
	size    int64
	buffer  []byte
	window  []byte // what has been read, from End on
	readErr error
	args    [][]byte
	batch   []byte
	// nextStamp is for the round that comes next, if that is whole.
	nextStamp string
}

// scan checks the commands of a file from an offset on, and hands on the whole ones.
func scan(path string, file io.ReaderAt, start, size int64, before Stamps, apply Apply) (Contents, error) {
	s := &scanner{Contents: Contents{End: start, proven: start, Stamps: before}, file: file, size: size}
	for from := start; s.End < size; {
		commands, length, fault := s.next()
		damaged := fault != nil && !s.isTorn(fault, length)
		switch {
		case s.readErr != nil:
			return s.Contents, fmt.Errorf("reading %s: %w", path, s.readErr)
		case damaged:
			return s.Contents, &Damage{path, s.End, fault}
		case fault != nil:
			size, s.Note = s.End, nil
		case len(s.batch) == 0 && len(commands) >= chunkBytes:
			s.skip(length)
		default:
			s.batch = append(s.batch, commands...)
			commands = nil
			s.skip(length)
		}
		if len(s.batch) >= chunkBytes || s.End == size && len(s.batch) > 0 {
			commands, s.batch = s.batch, s.batch[:0]
		}
		if len(commands) > 0 {
			if err := apply(commands, s.End); err != nil {
				return s.Contents, fmt.Errorf("%s, between offsets %d and %d: %w", path, from, s.End, err)
			}
			from = s.End
		}
	}
	return s.Contents, nil
}

// fill reports whether it could bring the window to n bytes.
func (s *scanner) fill(n int64) bool {
	if n <= int64(len(s.window)) {
		return true
	}
	if n > s.size-s.End || s.readErr != nil {
		return false
	}
	have := len(s.window)
	want := int(min(max(n, chunkBytes, 2*int64(len(s.window))), s.size-s.End))
	s.buffer = slices.Grow(s.buffer[:0], want)[:want]
	copy(s.buffer, s.window)
	if got, err := s.file.ReadAt(s.buffer[have:], s.End+int64(have)); got < want-have {
		s.readErr = err
		return false
	}
	s.window = s.buffer
	return true
}

func (s *scanner) skip(n int64) { s.window, s.End = s.window[min(n, int64(len(s.window))):], s.End+n }

// line returns the line at an offset in the window, or nil if it has no end in reach.
func (s *scanner) line(at int) []byte {
	s.fill(min(int64(at)+maxLineBytes, s.size-s.End))
	text := s.window[at:min(at+maxLineBytes, len(s.window))]
	if end := bytes.IndexByte(text, '\n'); end >= 0 {
		return text[:end+1]
	}
	return nil
}

// next reads one round, annotation, plain command or plain transaction. With a fault,
// length is how much of the file is known to belong to the faulty thing.
func (s *scanner) next() (commands []byte, length int64, fault error) {
	if !s.fill(1) || s.window[0] != '#' {
		return s.plain()
	}
	line := s.line(0)
	length = int64(len(line))
	if h, ok := parseHeader(line); ok {
		return s.round(h, length)
	}
	if stamp, ok := parseStampLine(line); ok {
		return nil, length, s.readStamp(stamp)
	}
	switch note, isNote := parseNote(line); {
	case isNote:
		s.Note = note
	case line == nil && s.size-s.End < maxLineBytes:
		return nil, 0, errCutShort
	case timestampLine.Match(line):
	case s.framed || !commentLine.Match(line):
		return nil, 0, errors.New("the header of a round is malformed")
	}
	return nil, length, nil
}

func (s *scanner) round(h header, lineLength int64) (commands []byte, length int64, fault error) {
	if h.offset != s.End {
		return nil, 0, errMoved
	}
	stamp := s.nextStamp
	s.nextStamp = ""
	s.framed, s.Note, length = true, nil, lineLength+h.length
	s.proven = max(s.proven, h.synced)
	if h.length == 0 {
		return nil, length, nil
	}
	// Redis, given a file that ends just after a header, keeps it and appends its own commands.
	if s.fill(lineLength+int64(len(selectCommand))) && bytes.HasPrefix(s.window[lineLength:], selectCommand) {
		return nil, lineLength, nil
	}
	if !s.fill(length) {
		return nil, length, errCutShort
	}
	block := s.window[lineLength:length]
	commands, opens := bytes.CutPrefix(block, multi)
	commands, closes := bytes.CutSuffix(commands, exec)
	if !opens || !closes || crc32.Checksum(block, castagnoli) != h.checksum {
		return nil, length, errors.New("a round does not match its checksum")
	}
	s.Rounds++
	s.set(stamp)
	return commands, length, nil
}

func (s *scanner) plain() (commands []byte, length int64, fault error) {
	parser := resp.Parser{MaxBulkBytes: math.MaxInt64}
	at, count := 0, int64(0)
	for inBlock := false; inBlock || count == 0; count++ {
		size, err := s.command(&parser, at)
		if err != nil {
			return nil, 0, err
		}
		at += size
		opens := bytes.EqualFold(s.args[0], []byte("multi"))
		closes := bytes.EqualFold(s.args[0], []byte("exec"))
		if opens && inBlock || closes && !inBlock {
			return nil, 0, errors.New("MULTI and EXEC do not pair up")
		}
		inBlock = opens || inBlock && !closes
	}
	s.Commands += count
	s.framed, s.Note = false, nil
	s.proven = s.End + int64(at)
	s.Stamp, s.nextStamp = "", ""
	return s.window[:at], int64(at), nil
}

// command parses the command at an offset in the window into s.args.
func (s *scanner) command(parser *resp.Parser, at int) (size int, err error) {
	for need := 1; size == 0; need = parser.Need() {
		if !s.fill(int64(at) + int64(need)) {
			return 0, errCutShort
		}
		if s.window[at] != '*' {
			return 0, fmt.Errorf("a command starts with %q", s.window[at:at+1])
		}
		s.args, size, err = parser.Next(s.window[at:], s.args[:0])
		if err != nil {
			return 0, fmt.Errorf("a command is malformed: %w", err)
		}
	}
	if len(s.args) == 0 || !bytes.HasSuffix(s.window[:at+size], []byte(lineEnd)) {
		return 0, errors.New("a command is malformed")
	}
	return size, nil
}

// isTorn reports whether a crash explains the fault at End.
func (s *scanner) isTorn(fault error, length int64) bool {
	if errors.Is(fault, errMoved) || !s.framed && !errors.Is(fault, errCutShort) {
		return false
	}
	rest := &scanner{Contents: Contents{End: s.End + max(length, 1)}, file: s.file, size: s.size}
	defer func() { s.readErr = errors.Join(s.readErr, rest.readErr) }()
	for rest.fill(1) {
		at := bytes.IndexByte(rest.window, '#')
		if at < 0 {
			rest.skip(int64(len(rest.window)))
			continue
		}
		rest.skip(int64(at))
		// A value may hold a header too, but not with its own offset in this file.
		if h, ok := parseHeader(rest.line(0)); ok && h.offset == rest.End && h.synced > s.End {
			return false
		}
		rest.skip(1)
	}
	return true
}
