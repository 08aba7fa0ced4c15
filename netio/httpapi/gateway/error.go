package gateway

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/darterdb/darter/resp"
)

// Error is why a request failed.
type Error struct {
	Status int `json:"-"`
	// Code is one word in capitals. For an error of the engine it is Redis's.
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Code + " " + e.Message }

// Errorf makes an Error.
func Errorf(status int, code, format string, args ...any) *Error {
	return &Error{status, code, fmt.Sprintf(format, args...)}
}

// Invalid makes the Error for a malformed request.
func Invalid(format string, args ...any) *Error {
	return Errorf(http.StatusBadRequest, "INVALID", format, args...)
}

var statuses = map[string]int{
	"NOAUTH": http.StatusUnauthorized, "WRONGPASS": http.StatusUnauthorized,
	"NOPERM": http.StatusForbidden, "DENIED": http.StatusForbidden,
	"WRONGTYPE": http.StatusConflict, "READONLY": http.StatusConflict,
	"OOM":     http.StatusInsufficientStorage,
	"LOADING": http.StatusServiceUnavailable, "BUSY": http.StatusServiceUnavailable,
	"MISCONF": http.StatusServiceUnavailable, "MASTERDOWN": http.StatusServiceUnavailable,
	"NOREPLICAS": http.StatusServiceUnavailable, "CLUSTERDOWN": http.StatusServiceUnavailable,
	"TRYAGAIN": http.StatusServiceUnavailable, "UNCONFIRMED": http.StatusGatewayTimeout,
}

// Unavailable makes the Error for an error of the engine that no request is to blame for.
func Unavailable(err error) *Error {
	return fromEngine(resp.ErrorText(err), http.StatusServiceUnavailable)
}

func fromEngine(text string, otherwise int) *Error {
	code, message, _ := strings.Cut(text, " ")
	// An EXEC that is refused gives the refusal as its reason.
	if _, reason, ok := strings.Cut(message, "because of: "); ok && code == "EXECABORT" {
		return fromEngine(reason, otherwise)
	}
	return &Error{cmp.Or(statuses[code], otherwise), code, message}
}
