package pace

import (
	"context"
	"time"
)

// Signal wakes the reader of a channel with room for one, and never waits. Signals
// that come before the reader has woken count as one.
func Signal(channel chan<- struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}

// Sleep waits for a time, or returns why the context ended sooner.
func Sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(length):
		return nil
	}
}
