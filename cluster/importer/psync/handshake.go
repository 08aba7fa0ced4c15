package psync

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/resp"
)

var (
	// ErrGone says that only a new snapshot can help.
	ErrGone = errors.New("the source cannot continue its stream from where the target is")
	// ErrForbidden says that the server or the user has no PSYNC.
	ErrForbidden = errors.New("the source does not allow PSYNC")
)

// Position is a place in a stream: its id, and the number of bytes so far.
type Position struct {
	ID     string
	Offset int64
}

// history is the streams that have led to a primary's keys.
type history struct {
	id string
	// formerID's stream is this one's up to formerEnd.
	formerID  string
	formerEnd int64
}

func (h history) includes(p Position) bool {
	return p.ID == h.id || p.ID == h.formerID && p.Offset <= h.formerEnd
}

// greet returns the server's INFO replication.
func greet(c *remote.Conn) (remote.Info, error) {
	info, err := c.Info("replication")
	if err != nil {
		return nil, err
	}
	if info["role"] != "master" {
		return nil, fmt.Errorf("%s is no longer a primary", c.Addr)
	}
	// Valkey sends its newest format only to a replica that gives a version.
	for _, option := range [][]string{{"REPLCONF", "capa", "eof", "capa", "psync2"}, {"REPLCONF", "version", "9.1.0"}} {
		// A primary that does not know an option can do without it.
		if _, err := c.Do(option...); err != nil && !errors.As(err, new(resp.Error)) {
			return nil, err
		}
	}
	return info, nil
}

func ask(c *remote.Conn, id string, next int64) (words []string, err error) {
	reply, err := c.Do("PSYNC", id, strconv.FormatInt(next, 10))
	if refusal, refused := errors.AsType[resp.Error](err); refused {
		if code, _, _ := strings.Cut(string(refusal), " "); code == "ERR" || code == "NOPERM" {
			return nil, fmt.Errorf("%w (%s)", ErrForbidden, strings.TrimSpace(refusal.Error()))
		}
	}
	return strings.Fields(reply.String()), err
}

// resume asks for the stream after a position. The target has reached some later ones too, which
// must also be in the primary's past. It looks before it asks, to spare the primary a useless fork.
func resume(c *remote.Conn, from Position, reached []Position) (history, error) {
	info, err := greet(c)
	if err != nil {
		return history{}, err
	}
	h := history{info["master_replid"], info["master_replid2"], info.Int("second_repl_offset") - 1}
	for _, p := range append([]Position{from}, reached...) {
		if !h.includes(p) || p.Offset > info.Int("master_repl_offset") {
			return h, fmt.Errorf("%w: it has restarted, or has lost writes in a failover", ErrGone)
		}
	}
	if info["repl_backlog_active"] == "0" || from.Offset+1 < info.Int("repl_backlog_first_byte_offset") {
		return h, fmt.Errorf("%w: its repl-backlog-size is too small for the break", ErrGone)
	}
	words, err := ask(c, h.id, from.Offset+1)
	if err == nil && (len(words) == 0 || words[0] != "CONTINUE" || len(words) > 1 && words[1] != h.id) {
		err = ErrGone
	}
	return h, err
}

// Snapshot has read take a snapshot, to its last byte and no further. It returns where the stream goes on.
func Snapshot(c *remote.Conn, read func(in *bufio.Reader) error) (at Position, err error) {
	if _, err := greet(c); err != nil {
		return at, err
	}
	words, err := ask(c, "?", -1)
	if err != nil {
		return at, err
	}
	isOffset := false
	if len(words) >= 3 && words[0] == "FULLRESYNC" {
		at.ID = words[1]
		at.Offset, isOffset = resp.ParseInt([]byte(words[2]))
	}
	if !isOffset {
		return at, fmt.Errorf("%w (it answered %.100q)", ErrForbidden, words)
	}
	line, err := c.Line()
	if err != nil {
		return at, fmt.Errorf("%s: %w", c.Addr, err)
	} else if line[0] != '$' {
		return at, fmt.Errorf("%s sent %.200q in place of a snapshot", c.Addr, line)
	}
	mark, marked := strings.CutPrefix(string(line), "$EOF:")
	if err := read(c.In); err != nil || !marked {
		return at, err
	}
	end := make([]byte, len(mark))
	if _, err := io.ReadFull(c.In, end); err != nil {
		return at, err
	} else if string(end) != mark {
		return at, fmt.Errorf("the snapshot of %s does not end where it said", c.Addr)
	}
	return at, nil
}
