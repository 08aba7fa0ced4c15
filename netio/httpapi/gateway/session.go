package gateway

import (
	"bufio"
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// replyTimeout is how long commands may take, blocking ones included.
const replyTimeout = 25 * time.Second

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

// Session runs the commands of one request at a time.
type Session struct {
	connection *Connection
	pipe       *engine.Pipe
	in         *bufio.Reader
	db         int
	used       bool
	// spent marks a session that cannot serve another request.
	spent bool
}

func (s *Session) logIn(ctx context.Context, auth Command) error {
	prelude := []Command{auth}
	if auth == nil {
		// RESET drops any earlier login, and HELLO fails unless none is needed.
		prelude, s.db = []Command{Words("RESET"), Words("HELLO")}, 0
	}
	s.used = true
	replies, err := s.exchange(ctx, prelude...)
	if err != nil {
		return err
	}
	for _, reply := range replies {
		if reply.Kind != Failure {
			continue
		}
		failure := fromEngine(string(reply.Text))
		if failure.Code == "NOAUTH" {
			failure.Message = "this needs a login: send Basic credentials, or a token or the password as a Bearer"
		} else if failure.Status == http.StatusBadRequest {
			failure.Status = http.StatusUnauthorized
		}
		return failure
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

// Discard has the session closed after this request, whose commands left state in it.
func (s *Session) Discard() { s.spent = true }

func (s *Session) exchange(ctx context.Context, commands ...Command) ([]Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	stop := context.AfterFunc(ctx, func() { s.pipe.Close() })
	defer func() { s.spent = !stop() || s.spent }()

	var out resp.Writer
	for _, command := range commands {
		out.Command(command...)
	}
	// One Write takes it all, so the replies cannot back up against it.
	_, err := s.pipe.Write(out.Buf)
	replies := make([]Reply, len(commands))
	for i := 0; i < len(replies) && err == nil; i++ {
		replies[i], err = readReply(s.in)
	}
	switch {
	case err == nil:
		return replies, nil
	case ctx.Err() != nil:
		s.spent = true
		return nil, Errorf(http.StatusGatewayTimeout, "TIMEOUT", "no reply came in time; the command may have run")
	}
	s.spent = true
	return nil, Errorf(http.StatusServiceUnavailable, "CLOSED", "the server closed the session; the command may have run")
}
