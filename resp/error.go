package resp

import (
	"errors"
	"fmt"
)

// Error is the whole text of an error reply, starting with its code.
type Error string

func (e Error) Error() string { return string(e) }

// Errorf formats an Error.
func Errorf(format string, args ...any) error { return Error(fmt.Sprintf(format, args...)) }

// ErrorText returns the reply for any error. One that is not an Error gets the code ERR.
func ErrorText(err error) string {
	if reply, ok := errors.AsType[Error](err); ok {
		return string(reply)
	}
	return "ERR " + err.Error()
}
