package gateway

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"strconv"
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

// readReply trusts the sizes that it reads: they come from the engine.
func readReply(in *bufio.Reader) (Reply, error) {
	line, err := in.ReadBytes('\n')
	if err != nil {
		return Reply{}, err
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
	case kind == Bulk:
		text = make([]byte, n+2)
		_, err = io.ReadFull(in, text)
		return Reply{Kind: kind, Text: text[:n]}, err
	}
	elems := make([]Reply, n)
	for i := 0; i < len(elems) && err == nil; i++ {
		elems[i], err = readReply(in)
	}
	return Reply{Kind: kind, Elems: elems}, err
}
