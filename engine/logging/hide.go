package logging

import (
	"log/slog"
	"regexp"
)

const hidden = "*redacted*"

// quoted matches from a message's first opening quote to its last quote, since what is between may have quotes too.
var quoted = regexp.MustCompile(`(?s)(^|[^\pL])["'].*["']`)

// hideUserData takes the names of keys, and the arguments of commands, out of a value of the log.
// Those are logged only under the name "key", or in quotes within a cause.
func hideUserData(a slog.Attr) slog.Attr {
	switch a.Key {
	case "key":
		return slog.String(a.Key, hidden)
	case "cause", "error":
		return slog.String(a.Key, quoted.ReplaceAllString(a.Value.String(), "${1}"+hidden))
	}
	return a
}
