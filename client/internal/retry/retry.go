// Package retry decides whether and when a failed request goes again.
package retry

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// The errors that a request ends with when it may not go again.
var (
	ErrUnavailable = errors.New("darter: unavailable")
	ErrUnknown     = errors.New("darter: the outcome is unknown")
)

// Outcome is what is known of an attempt.
type Outcome int

const (
	Answered Outcome = iota // with a result, or an error that would only come again
	NotRun
	Unknown
)

// OfReply returns the outcome that a server's error text stands for.
func OfReply(text string) Outcome {
	switch code, _, _ := strings.Cut(text, " "); code {
	case "MOVED", "TRYAGAIN", "CLUSTERDOWN", "NOREPLICAS", "LOADING", "READONLY", "MASTERDOWN", "BUSY":
		return NotRun
	case "UNCONFIRMED":
		return Unknown
	}
	return Answered
}

// DialError marks a failure to connect, after which nothing has been sent.
type DialError struct{ Err error }

func (e DialError) Error() string { return e.Err.Error() }
func (e DialError) Unwrap() error { return e.Err }

// Request is the history of one request's attempts.
type Request struct {
	// Repeatable is set if running it twice does no harm.
	Repeatable bool
	// Err is the result, were the last attempt to be the final one.
	Err     error
	doubted bool
}

// Record notes an attempt, and reports whether another is due.
func (r *Request) Record(outcome Outcome, err error) (again bool) {
	r.doubted = r.doubted || outcome == Unknown
	switch {
	case outcome == Answered:
		r.Err = err
	case r.doubted:
		r.Err = fmt.Errorf("%w: %w", ErrUnknown, err)
	default:
		r.Err = fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return outcome == NotRun || outcome == Unknown && r.Repeatable
}

// Doubted reports whether any attempt had an unknown outcome.
func (r *Request) Doubted() bool { return r.doubted }

// Loop calls attempt until it returns false, the budget is spent, or ctx ends.
func Loop(ctx context.Context, budget time.Duration, attempt func() (again bool)) {
	start := time.Now()
	for n := 0; attempt(); n++ {
		left := budget - time.Since(start)
		if left <= 0 || !Sleep(ctx, min(Backoff(n), left)) {
			return
		}
	}
}

// Backoff returns a random pause for after failure number n, counted from 0.
func Backoff(n int) time.Duration {
	return rand.N(min(500*time.Millisecond, 10*time.Millisecond<<min(n, 6)))
}

// Sleep reports false if ctx has ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
