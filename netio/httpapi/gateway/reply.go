package gateway

import (
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/darterdb/darter/engine/headroom"
)

// Kind is the type mark of a RESP2 reply.
type Kind byte

// The kinds of reply.
const (
	Status  Kind = '+'
	Failure Kind = '-'
	Integer Kind = ':'
	Bulk    Kind = '$'
	Array   Kind = '*'
	Null    Kind = '_'
)

// Reply is the answer to one command.
type Reply struct {
	Kind  Kind
	Text  []byte // of a Status, Failure or Bulk
	Int   int64
	Elems []Reply
}

// Err returns the error that a Failure stands for, and nil for other replies.
func (r Reply) Err() error {
	if r.Kind != Failure {
		return nil
	}
	return fromEngine(string(r.Text), http.StatusBadRequest)
}

// FirstError returns the error of the first Failure among replies, or nil.
func FirstError(replies []Reply) error {
	for _, reply := range replies {
		if err := reply.Err(); err != nil {
			return err
		}
	}
	return nil
}

const (
	// minReplyRoom bounds the replies to one request, unless http-max-body is raised.
	minReplyRoom = 64 << 20
	// replyOverhead is about what a Reply takes beside its text.
	replyOverhead = 64
)

var errTooLarge = Errorf(http.StatusRequestEntityTooLarge, "TOOLARGE",
	"the replies are larger than 64 MB and than four times http-max-body; the commands may have run")

var errStarved = Errorf(http.StatusInsufficientStorage, "OOM", "the replies are too large for the memory that is left; the commands may have run")

// take counts memory against what the request's replies may have.
func (s *Session) take(bytes int64) bool {
	s.room -= bytes
	before := s.held
	s.held += bytes
	// The response is another copy or two, which Allows leaves room for.
	if s.room >= 0 && s.held/headroom.LargeBytes > before/headroom.LargeBytes && !headroom.Allows(int(2*s.held)) {
		s.room, s.starved = -1, true
	}
	if s.room < 0 {
		return false
	}
	s.keep(bytes)
	return true
}

func (s *Session) readReply() (Reply, error) {
	line, err := s.in.ReadBytes('\n')
	if err != nil {
		return Reply{}, err
	} else if !s.take(int64(len(line))) {
		return Reply{}, errTooLarge
	}
	kind, text := Kind(line[0]), line[1:len(line)-2]
	if kind == Status || kind == Failure {
		return Reply{Kind: kind, Text: text}, nil
	}
	n, err := strconv.ParseInt(string(text), 10, 64)
	switch {
	case err != nil || kind != Integer && kind != Bulk && kind != Array:
		return Reply{}, fmt.Errorf("not a RESP2 reply: %.20q", line)
	case kind == Integer:
		return Reply{Kind: kind, Int: n}, nil
	case n < 0:
		return Reply{Kind: Null}, nil
	case kind == Bulk && !s.take(n), kind == Array && !s.take(n*replyOverhead):
		return Reply{}, errTooLarge
	case kind == Bulk:
		text = make([]byte, n+2)
		_, err = io.ReadFull(s.in, text)
		return Reply{Kind: kind, Text: text[:n]}, err
	}
	elems := make([]Reply, n)
	for i := 0; i < len(elems) && err == nil; i++ {
		elems[i], err = s.readReply()
	}
	return Reply{Kind: kind, Elems: elems}, err
}
