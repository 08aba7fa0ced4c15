package load

import "time"

// A schedule opens the loop for some of a worker's connections. Its batches are due at
// even intervals whatever the server does, and one that finds no connection free
// waits for one with its clock running.
type schedule struct {
	next       source
	nanosPerOp float64
	operations int64    // sent so far
	idle       chan int // connections, by index, so that they take turns
}

func newSchedule(next source, opsPerSecond float64, connections int) *schedule {
	return &schedule{next: next, nanosPerOp: float64(time.Second) / opsPerSecond, idle: make(chan int, connections)}
}

// due returns when the next batch is to be sent, counted from the start of the run.
func (s *schedule) due() time.Duration { return time.Duration(float64(s.operations) * s.nanosPerOp) }

func (w *worker) hasScheduled() bool {
	for _, s := range w.schedules {
		if !w.run.endedBy(s.due()) {
			return true
		}
	}
	return false
}

func (w *worker) sendDue() error {
	for _, s := range w.schedules {
		now := time.Since(w.run.start)
		for due := s.due(); due <= now && !w.run.endedBy(due) && len(s.idle) > 0; due = s.due() {
			b := s.next()
			s.operations += int64(b.operations)
			if err := w.send(<-s.idle, b, due); err != nil {
				return err
			}
		}
	}
	return nil
}

// maxSleep is how long the worker may sleep in its poller.
func (w *worker) maxSleep() time.Duration {
	switch {
	case w.schedules == nil:
		return pollInterval
	case w.run.spin:
		return 0
	default:
		return time.Millisecond
	}
}
