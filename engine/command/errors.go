package command

import (
	"strings"

	"github.com/darterdb/darter/resp"
)

// The errors that many commands share.
const (
	ErrSyntax      = resp.Error("ERR syntax error")
	ErrWrongType   = resp.Error("WRONGTYPE Operation against a key holding the wrong kind of value")
	ErrNotInteger  = resp.Error("ERR value is not an integer or out of range")
	ErrNotFloat    = resp.Error("ERR value is not a valid float")
	ErrNotPositive = resp.Error("ERR value is out of range, must be positive")
	ErrOverflow    = resp.Error("ERR increment or decrement would overflow")
	ErrNotFinite   = resp.Error("ERR increment would produce NaN or Infinity")
	ErrNoSuchKey   = resp.Error("ERR no such key")
	ErrBadDB       = resp.Error("ERR DB index is out of range")
	ErrTooLong     = resp.Error("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	ErrNoAuth      = resp.Error("NOAUTH Authentication required.")

	// ErrCountOutOfRange refuses a count of random elements that no reply could hold.
	ErrCountOutOfRange = resp.Error("ERR value is out of range")
)

// ArityError is the reply to a wrong number of arguments.
func ArityError(cmd *Row) error {
	return resp.Errorf("ERR wrong number of arguments for '%s' command", cmd.Name)
}

// SubcommandError is the reply to arguments that fit a subcommand's arity, but not its syntax.
func (c *Call) SubcommandError() error {
	container, _, _ := strings.Cut(c.Command.Name, "|")
	return resp.Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.", c.Args[1], strings.ToUpper(container))
}
