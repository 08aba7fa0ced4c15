package gateway

import (
	"bufio"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// maxTTLMillis is far enough from overflow that a SET with it cannot fail.
const maxTTLMillis = 1<<53 - 1

// Command is a command's name and arguments.
type Command [][]byte

// Words makes a command of texts.
func Words(words ...string) Command {
	command := make(Command, len(words))
	for i, word := range words {
		command[i] = []byte(word)
	}
	return command
}

// Set makes the SET for a key that lives for a time, or for ever if that is 0.
func Set(key, value []byte, ttlMillis int64) (Command, error) {
	command := append(Words("SET"), key, value)
	if ttlMillis < 0 || ttlMillis > maxTTLMillis {
		return nil, Invalid("ttl_ms must be from 0 to %d, not %d", int64(maxTTLMillis), ttlMillis)
	} else if ttlMillis > 0 {
		command = append(command, Words("PX", strconv.FormatInt(ttlMillis, 10))...)
	}
	return command, nil
}

// Session runs the commands of one request. The end of a call's context ends it.
type Session struct {
	engine  *engine.Engine
	pipe    *session.Pipe
	in      *bufio.Reader
	db      int
	room    int64 // for replies, which are held whole
	held    int64 // what they have taken
	starved bool  // there was no memory for more
	// unreported is memory that the session has yet to be charged for.
	unreported atomic.Int64
}

// Close ends the session.
func (s *Session) Close() { s.pipe.Close() }

// MayRun returns the error that the user's rules give a command, without running it.
func (s *Session) MayRun(command Command) error {
	if err := s.pipe.MayRun(command); err != nil {
		return fromEngine(resp.ErrorText(err), http.StatusForbidden)
	}
	return nil
}

// Do runs one command in a database, and returns an error reply as an error.
func (s *Session) Do(ctx context.Context, db int, command Command) (Reply, error) {
	replies, err := s.Pipeline(ctx, db, command)
	if err != nil {
		return Reply{}, err
	}
	return replies[0], replies[0].Err()
}

// Pipeline runs commands in a database, and returns a reply for each.
func (s *Session) Pipeline(ctx context.Context, db int, commands ...Command) ([]Reply, error) {
	if db != s.db {
		if _, err := s.Do(ctx, s.db, Words("SELECT", strconv.Itoa(db))); err != nil {
			return nil, err
		}
		s.db = db
	}
	return s.exchange(ctx, commands...)
}

// Atomically runs commands as one, and fails with the first error among them. If
// one is refused, none runs. In a cluster that holds for each slot, by the commands' first arguments.
func (s *Session) Atomically(ctx context.Context, db int, commands ...Command) ([]Reply, error) {
	if len(commands) == 1 {
		reply, err := s.Do(ctx, db, commands[0])
		return []Reply{reply}, err
	}
	if s.engine.Routing() != nil {
		return s.bySlot(ctx, db, commands)
	}
	// Behind a MULTI that was refused, the commands would run one by one.
	if _, err := s.Do(ctx, db, Words("MULTI")); err != nil {
		return nil, err
	}
	replies, err := s.exchange(ctx, append(commands[:len(commands):len(commands)], Words("EXEC"))...)
	if err == nil {
		err = FirstError(replies)
	}
	if err != nil {
		return nil, err
	}
	results := replies[len(commands)].Elems
	return results, FirstError(results)
}

// bySlot runs a transaction for each slot, in one pipeline.
func (s *Session) bySlot(ctx context.Context, db int, commands []Command) ([]Reply, error) {
	multi, exec := Words("MULTI"), Words("EXEC")
	for _, command := range append([]Command{multi, exec}, commands...) {
		if err := s.MayRun(command); err != nil {
			return nil, err
		}
	}
	slots := map[slot.Slot][]int{}
	for i, command := range commands {
		at := slot.Of(command[1])
		slots[at] = append(slots[at], i)
	}
	groups := slices.Collect(maps.Values(slots))
	var pipeline []Command
	for _, group := range groups {
		pipeline = append(pipeline, multi)
		for _, i := range group {
			pipeline = append(pipeline, commands[i])
		}
		pipeline = append(pipeline, exec)
	}
	replies, err := s.Pipeline(ctx, db, pipeline...)
	if err == nil {
		err = FirstError(replies)
	}
	if err != nil {
		return nil, err
	}
	results := make([]Reply, len(commands))
	for _, group := range groups {
		for n, i := range group {
			results[i] = replies[len(group)+1].Elems[n]
		}
		replies = replies[len(group)+2:]
	}
	return results, FirstError(results)
}

func (s *Session) exchange(ctx context.Context, commands ...Command) ([]Reply, error) {
	defer context.AfterFunc(ctx, s.Close)()
	var out resp.Writer
	for _, command := range commands {
		out.Command(command...)
	}
	// One Write takes it all, so the replies cannot back up against it.
	_, err := s.pipe.Write(out.Buf)
	replies := make([]Reply, len(commands))
	for i := 0; i < len(replies) && err == nil; i++ {
		replies[i], err = s.readReply()
	}
	switch {
	case err == nil:
		return replies, nil
	case s.starved:
		s.Close()
		return nil, errStarved
	case s.room < 0:
		s.Close()
		return nil, err
	case ctx.Err() != nil:
		return nil, Errorf(http.StatusGatewayTimeout, "TIMEOUT", "no reply came in time; the command may have run")
	}
	return nil, Errorf(http.StatusServiceUnavailable, "CLOSED", "the server closed the session; the command may have run")
}
