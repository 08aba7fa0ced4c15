package harness

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Reply is one RESP2 or RESP3 value, read by code that shares nothing with the server.
type Reply struct {
	Kind  byte    // the type mark on the wire, such as '+', '$' or '%'
	Null  bool    // a null string, a null array or RESP3's null
	Text  string  // the content of a value that is not an aggregate
	Elems []Reply // the content of an aggregate; a map's keys and values alternate
}

// ReadReply reads one value.
func ReadReply(in *bufio.Reader) (Reply, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	line, ok := strings.CutSuffix(line, "\r\n")
	if !ok || line == "" {
		return Reply{}, fmt.Errorf("malformed reply line %q", line)
	}
	reply := Reply{Kind: line[0]}
	if strings.ContainsRune("+-:,#(_", rune(reply.Kind)) {
		reply.Text, reply.Null = line[1:], reply.Kind == '_'
		return reply, nil
	}
	size, err := strconv.Atoi(line[1:])
	switch {
	case line == "$-1" || line == "*-1":
		reply.Null = true
	case err != nil || size < 0 || !reply.isBlob() && !reply.isAggregate():
		return Reply{}, fmt.Errorf("malformed reply line %q", line)
	case reply.isBlob():
		reply.Text, err = readBlob(in, size)
	default:
		reply.Elems = make([]Reply, size*reply.width())
		for i := 0; i < len(reply.Elems) && err == nil; i++ {
			reply.Elems[i], err = ReadReply(in)
		}
	}
	return reply, err
}

func readBlob(in io.Reader, size int) (string, error) {
	blob := make([]byte, size+2)
	if _, err := io.ReadFull(in, blob); err != nil {
		return "", err
	}
	if string(blob[size:]) != "\r\n" {
		return "", fmt.Errorf("a string of %d bytes does not end in CRLF", size)
	}
	return string(blob[:size]), nil
}

func (r Reply) isBlob() bool      { return strings.ContainsRune("$=!", rune(r.Kind)) }
func (r Reply) isAggregate() bool { return strings.ContainsRune("*~>%|", rune(r.Kind)) }

// width is the number of values in each element that an aggregate's header counts.
func (r Reply) width() int {
	if r.Kind == '%' || r.Kind == '|' {
		return 2
	}
	return 1
}

// IsError reports whether the reply is an error.
func (r Reply) IsError() bool { return r.Kind == '-' || r.Kind == '!' }

// String flattens the reply to one line that keeps every type mark, with
// strings quoted as in Go:
//
//	+OK   -ERR syntax error   :5   $"text"   $nil   *nil   *2 $"a" :1
//	_   ,1.5   #t   %1 $"k" $"v"   ~1 $"m"   >2 $"kind" $"data"   ="txt:text"
func (r Reply) String() string { return string(r.flatten(nil)) }

func (r Reply) flatten(line []byte) []byte {
	line = append(line, r.Kind)
	switch {
	case r.Null && r.Kind != '_':
		return append(line, "nil"...)
	case r.isBlob():
		return strconv.AppendQuoteToASCII(line, r.Text)
	case r.isAggregate():
		line = strconv.AppendInt(line, int64(len(r.Elems)/r.width()), 10)
		for _, elem := range r.Elems {
			line = elem.flatten(append(line, ' '))
		}
		return line
	}
	return append(line, r.Text...)
}

// Strings returns the Text of each element.
func (r Reply) Strings() []string {
	texts := make([]string, len(r.Elems))
	for i, elem := range r.Elems {
		texts[i] = elem.Text
	}
	return texts
}

// Field returns the value after name in a map, or in an array of names and
// values, and the zero Reply if there is none.
func (r Reply) Field(name string) Reply {
	for i := 0; i+1 < len(r.Elems); i += 2 {
		if r.Elems[i].Text == name {
			return r.Elems[i+1]
		}
	}
	return Reply{}
}

// Sorted returns the reply with its elements in order. A map's pairs stay together.
func (r Reply) Sorted() Reply { return r.sortedInGroups(r.width()) }

// SortedPairs is Sorted for a reply that is a map, or in RESP2 a flat array of pairs.
func (r Reply) SortedPairs() Reply { return r.sortedInGroups(2) }

func (r Reply) sortedInGroups(size int) Reply {
	groups := slices.Collect(slices.Chunk(r.Elems, size))
	slices.SortFunc(groups, func(a, b []Reply) int {
		return slices.CompareFunc(a, b, func(a, b Reply) int { return strings.Compare(a.String(), b.String()) })
	})
	r.Elems = slices.Concat(groups...)
	return r
}

// Number returns the integer that the reply is or spells, or 0.
func (r Reply) Number() int64 {
	n, _ := strconv.ParseInt(r.Text, 10, 64)
	return n
}
