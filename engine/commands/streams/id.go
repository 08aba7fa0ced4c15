package streams

import (
	"bytes"
	"math"
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

const (
	errID = resp.Error("ERR Invalid stream ID specified as stream command argument")

	maxIDArgument = 127
	// usualIDs is the number of IDs for which a command has room on the stack.
	usualIDs = 16
)

// parseID reads "ms-seq", or "ms" for the first ID of that millisecond.
func parseID(text []byte) (stream.ID, error) { return parsePartialID(text, 0) }

// parsePartialID reads "ms-seq", or "ms" with the given sequence number.
func parsePartialID(text []byte, seq uint64) (stream.ID, error) {
	if len(text) > maxIDArgument {
		return stream.ID{}, errID
	}
	msText, seqText, hasSeq := bytes.Cut(text, []byte("-"))
	ms, ok := parseIDPart(msText)
	if ok && hasSeq {
		seq, ok = parseIDPart(seqText)
	}
	if !ok {
		return stream.ID{}, errID
	}
	return stream.ID{Ms: ms, Seq: seq}, nil
}

// parseIDPart allows, as Redis does, leading spaces, a plus sign and zeros, and a
// minus sign, which wraps around, unless the text is a plain negative number.
func parseIDPart(text []byte) (uint64, bool) {
	if n, ok := resp.ParseInt(text); ok {
		return uint64(n), n >= 0
	}
	digits, negative := bytes.CutPrefix(bytes.TrimLeft(text, " \t\n\v\f\r"), []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(digits, []byte("+"))
	}
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if negative {
		n = -n
	}
	return n, err == nil
}

// parseIDs reads all of a command's IDs before it acts on any.
func parseIDs(ids []stream.ID, args [][]byte) ([]stream.ID, error) {
	for _, arg := range args {
		id, err := parseID(arg)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// parseExtremeID is parsePartialID that also knows "-" and "+".
func parseExtremeID(text []byte, seq uint64) (stream.ID, error) {
	switch string(text) {
	case "-":
		return stream.ID{}, nil
	case "+":
		return stream.MaxID, nil
	}
	return parsePartialID(text, seq)
}

// parseStart returns the first ID of a range. A leading "(" excludes the one given.
func parseStart(text []byte) (stream.ID, error) {
	return parseBound(text, 0, stream.ID.Next, resp.Error("ERR invalid start ID for the interval"))
}

// parseRange returns the first and the last ID of a range.
func parseRange(start, end []byte) (low, high stream.ID, err error) {
	low, err = parseStart(start)
	if err == nil {
		high, err = parseBound(end, math.MaxUint64, stream.ID.Previous, resp.Error("ERR invalid end ID for the interval"))
	}
	return low, high, err
}

func parseBound(text []byte, seq uint64, inward func(stream.ID) (stream.ID, bool), beyond error) (stream.ID, error) {
	text, excluded := bytes.CutPrefix(text, []byte("("))
	if !excluded {
		return parseExtremeID(text, seq)
	}
	id, err := parsePartialID(text, seq)
	if err != nil {
		return id, err
	}
	id, ok := inward(id)
	if !ok {
		return id, beyond
	}
	return id, nil
}
