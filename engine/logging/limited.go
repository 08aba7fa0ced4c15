package logging

import (
	"log/slog"
	"sync/atomic"
	"time"
)

// warningGap is the least time between two records of a Limited.
const warningGap = time.Second

// Limited is a warning that clients can cause at any rate. It is logged at most once
// a second, and off the caller's goroutine, so that a slow log holds up no shard.
type Limited struct {
	quiet   atomic.Bool
	skipped atomic.Int64
}

// Warn logs a warning, with the number of those that were left out before it, or
// leaves it out. The attributes must not change afterwards.
func (l *Limited) Warn(message string, attributes ...any) {
	if l.quiet.Swap(true) {
		l.skipped.Add(1)
		return
	}
	skipped := l.skipped.Swap(0)
	go func() {
		slog.Warn(message, append(attributes, "skipped", skipped)...)
		time.Sleep(warningGap)
		l.quiet.Store(false)
	}()
}
