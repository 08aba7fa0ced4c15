// Package frames counts the complete RESP2 values in a byte stream without
// decoding them. The load generator counts replies with it, and the floor
// counts requests, which are arrays of bulk strings.
package frames

import (
	"bytes"
	"errors"
	"fmt"
)

const (
	maxLineBytes    = 4096
	maxLengthDigits = 10
)

// ErrorReply is an error that the server sent, at any depth of a reply.
type ErrorReply string

func (e ErrorReply) Error() string { return "the server replied: " + string(e) }

// Counter follows one stream. Its zero value is ready; after an error it has
// lost its place and must not be fed again.
type Counter struct {
	// Nulls is the number of null values seen so far, at any depth.
	Nulls int64

	// owed is the number of elements that the open frame lacks. One number
	// serves for any nesting, since only the end of the outermost array matters.
	owed    int
	skip    int    // bytes of a bulk string, with its CRLF, still to come
	partial []byte // a line whose end has not arrived
}

// Feed takes the next bytes of the stream, split anywhere, and returns how many
// top-level values they complete. It keeps no reference to p.
func (c *Counter) Feed(p []byte) (int, error) {
	if len(c.partial) == 0 {
		return c.scan(p)
	}
	end := bytes.IndexByte(p, '\n') + 1
	if end == 0 {
		return 0, c.keep(p)
	}
	line := append(c.partial, p[:end]...)
	c.partial = line[:0]
	first, err := c.scan(line)
	if err != nil {
		return 0, err
	}
	rest, err := c.scan(p[end:])
	return first + rest, err
}

// scan requires that p starts at a line, or inside a bulk string.
func (c *Counter) scan(p []byte) (int, error) {
	complete, owed, at := 0, c.owed, c.skip
	if at > 0 && at <= len(p) && owed == 0 {
		complete++
	}
	for at < len(p) {
		start, length := at, 0
		for at++; at < len(p) && p[at]-'0' <= 9; at++ {
			length = length*10 + int(p[at]-'0')
		}
		digits := at - start - 1
		for at < len(p) && p[at] != '\n' {
			at++
		}
		if at == len(p) {
			c.owed, c.skip = owed, 0
			return complete, c.keep(p[start:])
		}
		at++
		owed = max(owed-1, 0)

		sized := digits > 0 && digits <= maxLengthDigits
		switch kind := p[start]; {
		case kind == '$' && sized:
			at += length + len("\r\n")
		case kind == '*' && sized:
			owed += length
		case kind == '+' || kind == ':':
		case (kind == '$' || kind == '*') && p[start+1] == '-':
			c.Nulls++
		default:
			return complete, refuse(p[start:at])
		}
		if owed == 0 && at <= len(p) {
			complete++
		}
	}
	c.owed, c.skip = owed, at-len(p)
	return complete, nil
}

func (c *Counter) keep(p []byte) error {
	if len(c.partial)+len(p) > maxLineBytes {
		return errors.New("not RESP2: a line has no end")
	}
	c.partial = append(c.partial, p...)
	return nil
}

func refuse(line []byte) error {
	line = bytes.TrimRight(line, "\r\n")
	if text, ok := bytes.CutPrefix(line, []byte("-")); ok {
		return ErrorReply(text)
	}
	return fmt.Errorf("not RESP2: %.60q", line)
}
