package importer

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/cluster/importer/psync"
	"github.com/darterdb/darter/resp"
)

// passing are the error codes of a server that is starting, changing its role or busy.
var passing = []string{"TRYAGAIN", "MOVED", "ASK", "CLUSTERDOWN", "LOADING", "READONLY", "NOREPLICAS", "UNCONFIRMED", "BUSY", "MASTERDOWN", "NOMASTERLINK"}

// fatalError is a failure that trying again cannot cure.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

func fatalf(format string, args ...any) error { return fatalError{fmt.Errorf(format, args...)} }

func resharding(how string) error {
	return fatalf("the source is resharding: %s. Let that finish, and then run this again; it copies the primaries whose slots have changed afresh", how)
}

func isFatal(err error) bool {
	if reply, replied := errors.AsType[resp.Error](err); replied {
		code, _, _ := strings.Cut(string(reply), " ")
		if !slices.Contains(passing, code) {
			return true
		}
	}
	return errors.As(err, new(fatalError)) || errors.Is(err, psync.ErrForbidden)
}

// isRefusal reports whether a server lacks a command, or forbids it.
func isRefusal(err error) bool { return errors.As(err, new(resp.Error)) && isFatal(err) }

// outage is the failures of one link since it last worked. It belongs to one goroutine.
type outage struct {
	job   *job
	what  string
	since time.Time
}

// note takes a failure, or nil for a success. It returns an error if the link is not worth another try.
func (o *outage) note(failure error) error {
	switch {
	case failure == nil:
		o.since = time.Time{}
	case isFatal(failure):
		return failure
	case o.since.IsZero():
		o.since = time.Now()
		o.job.out.say("%s broke off, and is tried again: %v.", o.what, failure)
	case time.Since(o.since) > o.job.patience:
		return fatalf("gave up after %v: %w", o.job.patience, failure)
	}
	return nil
}
