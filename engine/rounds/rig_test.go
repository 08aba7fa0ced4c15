package rounds

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/resp"
)

const shards = 2

// rig is a collector on a real order, whose jobs run on the goroutine that sends them.
type rig struct {
	*Collector
	t     *testing.T
	mu    sync.Mutex
	order *order.Order
	// held is what the collector last said of the writers.
	held atomic.Bool
}

type barrier func(all order.Exclusive)

func (b barrier) RunPart(int, order.Moment) {}

func (b barrier) Run(at order.Moment, _ bool) bool {
	b(at.Exclusive())
	return false
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, order: order.New([]func(){func() {}, func() {}})}
	r.Collector = New(Events{Released: func() {}, HoldWriters: r.held.Store})
	stopped := make(chan struct{})
	t.Cleanup(func() { close(stopped) })
	r.Start([]*Recorder{{}, {}}, func(visit func(int, order.Position)) {
		r.exclusively(func(all order.Exclusive) {
			for shard := range shards {
				visit(shard, all.Position())
			}
		})
	}, stopped)
	return r
}

func (r *rig) exclusively(run barrier) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.order.Send(&order.Job{Mode: order.Borrow, Shards: shardset.Below(shards), Work: run}, shardset.Below(shards))
}

func (r *rig) attach(consumer Consumer, gates bool) {
	r.exclusively(func(all order.Exclusive) { r.Attach(all, consumer, gates) })
}

// record records a command at a new position, which it returns. Its keys are the arguments at some indexes.
func (r *rig) record(shard, db int, command string, keys ...int) (at order.Position) {
	var args [][]byte
	for word := range strings.SplitSeq(command, " ") {
		args = append(args, []byte(word))
	}
	r.exclusively(func(all order.Exclusive) {
		at = all.Position()
		recorder := r.recorders[shard]
		recorder.At = at
		if recorder.Indexing() {
			recorder.AppendIndexed(db, args, keys)
		} else {
			recorder.Append(db, args...)
		}
	})
	return at
}

// endRound returns when the round is in the consumers' queues.
func (r *rig) endRound() {
	queued := make(chan struct{})
	r.exclusively(func(all order.Exclusive) { r.EndRound(all, func() { close(queued) }) })
	receive(r.t, queued)
}

// write makes a round of one command.
func (r *rig) write(command string) order.Position {
	at := r.record(0, 0, command)
	r.endRound()
	return at
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(time.Minute):
		require.FailNow(t, "nothing arrived")
	}
	return value
}

func encode(commands ...string) string {
	var out resp.Writer
	for _, command := range commands {
		out.Strings(strings.Split(command, " ")...)
	}
	return string(out.Buf)
}

// stepper is a consumer that shows the test each batch, and keeps it until the test asks for the next.
type stepper struct {
	t       *testing.T
	batches chan []*Round
	done    chan struct{}
	holds   bool
}

func newStepper(t *testing.T) *stepper {
	return &stepper{t: t, batches: make(chan []*Round), done: make(chan struct{})}
}

func (s *stepper) Append(round *Round) { s.AppendAll([]*Round{round}) }

func (s *stepper) AppendAll(batch []*Round) {
	select {
	case s.batches <- batch:
	case <-s.t.Context().Done():
	}
	select {
	case <-s.done:
	case <-s.t.Context().Done():
	}
}

func (s *stepper) finish() {
	if s.holds {
		s.done <- struct{}{}
	}
	s.holds = false
}

func (s *stepper) next() []*Round {
	s.t.Helper()
	s.finish()
	s.holds = true
	return receive(s.t, s.batches)
}
