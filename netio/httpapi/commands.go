package httpapi

import (
	"net/http"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/netio/httpapi/gateway"
)

const (
	maxCommands = 1000
	// maxExactInteger is the largest that JavaScript reads from JSON unchanged.
	maxExactInteger = 1<<53 - 1
)

func (s *Server) runCommands(w http.ResponseWriter, r *http.Request) error {
	var request struct {
		DB       int      `json:"db"`
		Commands [][]text `json:"commands"`
	}
	if err := readJSON(r, &request); err != nil {
		return err
	}
	if n := len(request.Commands); n == 0 || n > maxCommands {
		return gateway.Invalid("commands must list from 1 to %d commands", maxCommands)
	}
	commands := make([]gateway.Command, len(request.Commands))
	for i, args := range request.Commands {
		if len(args) == 0 {
			return gateway.Invalid("command %d is empty", i+1)
		}
		for _, arg := range args {
			commands[i] = append(commands[i], arg)
		}
		if row, _ := s.engine.Commands.Resolve(commands[i]); row != nil && row.Flags&command.IrregularReply != 0 {
			return gateway.Invalid("%s needs a RESP connection", row.Name)
		}
	}
	replies, err := gateway.SessionOf(r.Context()).Pipeline(r.Context(), request.DB, commands...)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, map[string]any{"replies": jsonReplies(replies)})
}

func jsonReplies(replies []gateway.Reply) []any {
	values := make([]any, len(replies))
	for i, reply := range replies {
		switch reply.Kind {
		case gateway.Status:
			values[i] = map[string]string{"status": string(reply.Text)}
		case gateway.Failure:
			values[i] = map[string]string{"error": string(reply.Text)}
		case gateway.Integer:
			values[i] = reply.Int
			if reply.Int > maxExactInteger || reply.Int < -maxExactInteger {
				values[i] = map[string]string{"integer": strconv.FormatInt(reply.Int, 10)}
			}
		case gateway.Bulk:
			values[i] = text(reply.Text)
		case gateway.Array:
			values[i] = jsonReplies(reply.Elems)
		}
	}
	return values
}
