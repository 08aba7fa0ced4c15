package resp

import (
	"bytes"
	"math"
)

const (
	// MaxInlineBytes bounds an inline request, and a header line of any other.
	MaxInlineBytes = 64 << 10

	maxGuestArgs      = 10
	maxGuestBulkBytes = 16 << 10
)

func protocolError(cause string) error { return Error("ERR Protocol error: " + cause) }

// Parser reads the requests of one connection. It allocates nothing on the word
// of a declared length, and reads each byte at most twice however the input is cut.
type Parser struct {
	// MaxBulkBytes bounds one argument.
	MaxBulkBytes int64
	// Guest applies the small limits of a client that has yet to log in.
	Guest bool

	// How far an incomplete request has been checked.
	checked  int // bytes, up to the start of an argument
	missing  int // arguments from there on
	searched int // bytes known to hold no end of the current line
	need     int
	arrived  int // arguments that skim has passed
}

// Need returns the least size that the incomplete request can have.
func (p *Parser) Need() int { return p.need }

// Arrived returns how many arguments of the incomplete request have come since its first piece.
func (p *Parser) Arrived() int { return p.arrived }

// Next parses the request at the start of buf and appends its arguments, which
// point into buf, to args. It returns the request's size, or 0 if the request is
// incomplete: call it again with the same bytes and more. An empty request has a
// size but no arguments. After an error the connection cannot go on.
func (p *Parser) Next(buf []byte, args [][]byte) ([][]byte, int, error) {
	if len(buf) == 0 || len(buf) < p.need {
		return args, 0, nil
	}
	if p.need == 0 && !p.Guest && p.MaxBulkBytes >= maxShortBytes {
		if count, size := ParseShort(buf, args[len(args):cap(args)]); size > 0 {
			return args[:len(args)+count], size, nil
		}
	}
	if buf[0] != '*' {
		return p.inline(buf, args)
	}
	if p.need > 0 {
		if complete, err := p.skim(buf); !complete {
			return args, 0, err
		}
	}
	count, at := shortHeader(buf, 0, '*')
	if at == 0 || p.Guest {
		var err error
		count, at, err = p.arrayHeader(buf)
		if at == 0 {
			return args, 0, err
		}
	}
	before := len(args)
	for ; count > 0; count-- {
		size, start := shortHeader(buf, at, '$')
		if start == 0 || p.Guest || int64(size) > p.MaxBulkBytes {
			var err error
			size, start, err = p.bulkHeader(buf, at)
			if start == 0 {
				p.checked, p.missing = at, count
				return args[:before], 0, err
			}
		}
		end := start + size
		if end+2 > len(buf) {
			p.checked, p.missing, p.need = at, count, end+2
			return args[:before], 0, nil
		}
		args = append(args, buf[start:end:end])
		at = end + 2
	}
	return args, at, nil
}

// shortHeader reads the common header, of one or two digits. It returns 0 as the
// offset after the header if there is anything else.
func shortHeader(buf []byte, at int, mark byte) (n, next int) {
	if at+5 > len(buf) {
		return 0, 0
	}
	h := buf[at : at+5]
	first, second := h[1]-'0', h[2]-'0'
	switch {
	case h[0] != mark || first > 9:
		return 0, 0
	case h[2] == '\r':
		return int(first), at + 4
	case second <= 9 && first > 0 && h[3] == '\r':
		return int(first*10 + second), at + 5
	}
	return 0, 0
}

// skim goes on checking an incomplete request, without collecting its arguments.
func (p *Parser) skim(buf []byte) (complete bool, err error) {
	if p.checked == 0 {
		p.missing, p.checked, err = p.arrayHeader(buf)
		if p.checked == 0 {
			return false, err
		}
	}
	for ; p.missing > 0; p.missing-- {
		size, start, err := p.bulkHeader(buf, p.checked)
		if start == 0 {
			return false, err
		}
		p.need = start + size + 2
		if p.need > len(buf) {
			return false, nil
		}
		p.checked = p.need
		p.arrived++
	}
	p.checked, p.need, p.arrived = 0, 0, 0
	return true, nil
}

// line returns the line at an offset, up to end, if it and trailing more bytes are there.
func (p *Parser) line(buf []byte, at int, end byte, trailing int, tooLong string) ([]byte, bool, error) {
	from, limit := max(at, p.searched), min(len(buf), at+MaxInlineBytes+1)
	i := bytes.IndexByte(buf[from:limit], end)
	switch {
	case i >= 0 && from+i+trailing < len(buf):
		p.searched = 0
		return buf[at : from+i], true, nil
	case i < 0 && len(buf)-at > MaxInlineBytes:
		return nil, false, protocolError(tooLong)
	case i < 0:
		p.searched = limit
	}
	p.need = len(buf) + 1
	return nil, false, nil
}

func (p *Parser) arrayHeader(buf []byte) (count, next int, err error) {
	line, ok, err := p.line(buf, 0, '\r', 1, "too big mbulk count string")
	if !ok {
		return 0, 0, err
	}
	n, ok := ParseInt(line[1:])
	switch {
	case !ok || n > math.MaxInt32:
		return 0, 0, protocolError("invalid multibulk length")
	case p.Guest && n > maxGuestArgs:
		return 0, 0, protocolError("unauthenticated multibulk length")
	}
	return int(n), len(line) + 2, nil
}

func (p *Parser) bulkHeader(buf []byte, at int) (size, next int, err error) {
	line, ok, err := p.line(buf, at, '\r', 1, "too big bulk count string")
	if !ok {
		return 0, 0, err
	}
	if buf[at] != '$' {
		return 0, 0, protocolError("expected '$', got '" + string(buf[at:at+1]) + "'")
	}
	n, ok := ParseInt(line[1:])
	switch {
	case !ok || n < 0 || n > min(p.MaxBulkBytes, math.MaxInt64/2):
		return 0, 0, protocolError("invalid bulk length")
	case p.Guest && n > maxGuestBulkBytes:
		return 0, 0, protocolError("unauthenticated bulk length")
	}
	return int(n), at + len(line) + 2, nil
}

func (p *Parser) inline(buf []byte, args [][]byte) ([][]byte, int, error) {
	line, ok, err := p.line(buf, 0, '\n', 0, "too big inline request")
	if !ok {
		return args, 0, err
	}
	p.need = 0
	words, ok := SplitWords(args, line)
	if !ok {
		return args, 0, protocolError("unbalanced quotes in request")
	}
	return words, len(line) + 1, nil
}
