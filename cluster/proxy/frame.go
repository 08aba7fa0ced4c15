package proxy

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
)

// Replies come from an engine, so their form is trusted once readReply has found their ends.

// maxLength is far above that of any reply, and keeps a sum of lengths from overflowing.
const maxLength = 1 << 42

// tooLarge stands for a reply that was dropped. Its client is closed, and never sees it.
var tooLarge = []byte("-ERR the reply is too large\r\n")

// starved stands for a reply that was dropped for want of memory.
var starved = errorReply(command.ErrReplyTooLarge)

// lineSlack keeps the line after a string from outgrowing a large buffer unchecked.
const lineSlack = 4 << 10

// smallReply is the size up to which a reply is kept even if its client has no room.
const smallReply = 64

// readReply appends one reply of either protocol to buf, and takes its size from room.
// If there is too little it reads the reply all the same, to keep the link in step.
func readReply(in *bufio.Reader, buf []byte, room *atomic.Int64) (_, reply []byte, err error) {
	start, fits, hasMemory := len(buf), true, true
	for left := int64(1); left > 0; left-- {
		from := len(buf)
		buf, err = appendLine(in, buf)
		if err != nil {
			return buf, nil, err
		}
		n, _ := header(buf[from:])
		blob := 0
		n = min(n, maxLength)
		switch buf[from] {
		case '*', '~', '>':
			left += max(n, 0)
		case '%':
			left += 2 * max(n, 0)
		case '$', '=', '!':
			if n >= 0 {
				blob = int(n) + 2
			}
		}
		fits = (room.Add(-int64(len(buf)-from+blob)) >= 0 || len(buf)-start+blob <= smallReply) && fits
		if size := len(buf) + blob + lineSlack; fits && hasMemory && size > cap(buf) && size >= headroom.LargeBytes {
			grown := headroom.Grow(buf, max(blob+lineSlack, len(buf)/2))
			hasMemory = grown != nil
			if hasMemory {
				buf = grown
			}
		}
		if fits && hasMemory {
			buf = slices.Grow(buf, blob)[:len(buf)+blob]
			_, err = io.ReadFull(in, buf[len(buf)-blob:])
		} else {
			buf = buf[:start]
			_, err = in.Discard(blob)
		}
		if err != nil {
			return buf, nil, err
		}
	}
	if !fits {
		return buf, tooLarge, nil
	}
	if !hasMemory {
		return buf, starved, nil
	}
	return buf, buf[start:], nil
}

func appendLine(in *bufio.Reader, buf []byte) ([]byte, error) {
	for {
		piece, err := in.ReadSlice('\n')
		buf = append(buf, piece...)
		if !errors.Is(err, bufio.ErrBufferFull) {
			return buf, err
		}
	}
}

// header returns the number on a reply's first line, or 0, and what follows the line.
func header(reply []byte) (n int64, rest []byte) {
	line, rest, _ := bytes.Cut(reply[1:], []byte("\r\n"))
	if n, ok := resp.ParseInt(line); ok {
		return n, rest
	}
	return 0, rest
}

// cutScalar splits the first reply off a series of replies, none of which is an aggregate.
func cutScalar(replies []byte) (first, rest []byte) {
	n, rest := header(replies)
	if replies[0] == '$' && n >= 0 {
		rest = rest[n+2:]
	}
	return replies[:len(replies)-len(rest)], rest
}
