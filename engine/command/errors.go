package command

import (
	"slices"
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

// dataErrors start the errors that a well-formed write gets for what its keys hold.
var dataErrors = []string{
	"WRONGTYPE", "NOGROUP", "BUSYGROUP", "BUSYKEY", "INVALIDOBJ", string(ErrNoSuchKey), string(ErrOverflow), string(ErrNotFinite),
	"ERR index out of range", "ERR hash value is not", "ERR resulting score is not", "ERR One or more scores",
	"ERR The ID specified in X", "ERR The entries_added specified", "ERR The XGROUP subcommand requires the key", "ERR The stream has exhausted",
	"ERR No such message", "ERR Library", "ERR Function",
	"ERR Pre-GA function", // No release of Redis or Valkey loads such a library either.
}

// scriptErrors are in the errors of a script that has called something that darter lacks.
var scriptErrors = []string{"Unknown Redis command", "Wrong number of args", "syntax error", "NOSCRIPT", "OOM", "internal error"}

// BlamesData reports whether an error of the command is surely about what its keys hold. Any
// other may mean that darter has not understood the command, or could not carry it out.
func (cmd *Row) BlamesData(err error) bool {
	text := err.Error()
	switch {
	case cmd.Flags&ExecutesLua != 0:
		return !slices.ContainsFunc(scriptErrors, func(part string) bool { return strings.Contains(text, part) })
	case text == string(ErrNotInteger) || text == string(ErrNotFloat):
		// Where a command has options, an unknown one may have been read as a number.
		return cmd.Arity > 0
	}
	return slices.ContainsFunc(dataErrors, func(start string) bool { return strings.HasPrefix(text, start) })
}
