package load

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	progressInterval = 250 * time.Millisecond
	forever          = time.Duration(1<<63 - 1)
	// More connections than this could overflow the server's queue of those to accept,
	// and the next run could find the ports still taken.
	crowd = 256
)

// A run is what the threads of one Fill or Run share.
type run struct {
	main, beside   traffic
	subscribers    int
	channel        string
	spin           bool
	onStart, onEnd func()
	during         func(context.Context) error // if set, its return ends the run

	start   time.Time
	end     atomic.Int64 // the time since start after which nothing more is sent
	workers []*worker
	sending atomic.Int64 // workers that have a batch in flight
	aborted atomic.Bool
}

// traffic is what one generator sends in a run.
type traffic struct {
	sources     []source // one for each thread
	connections int
	rate        float64
}

func (r *run) endedBy(t time.Duration) bool { return int64(t) >= r.end.Load() }

func (r *run) execute(ctx context.Context, target Target, duration time.Duration, report func(Progress)) (Result, error) {
	defer r.close()
	if err := r.connect(ctx, target); err != nil {
		return Result{}, err
	}

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	defer context.AfterFunc(ctx, func() { r.aborted.Store(true) })()

	if r.onStart != nil {
		r.onStart()
	}
	if r.onEnd != nil {
		defer r.onEnd()
	}
	r.sending.Store(int64(len(r.workers)))
	r.end.Store(int64(duration))
	r.start = time.Now()
	var threads sync.WaitGroup
	for _, w := range r.workers {
		threads.Go(func() {
			if err := w.loop(); err != nil {
				fail(err)
			}
		})
	}
	if r.during != nil {
		threads.Go(func() {
			if err := r.during(ctx); err != nil {
				fail(err)
			}
			r.end.Store(int64(time.Since(r.start)))
		})
	}
	finished := make(chan struct{})
	go func() { threads.Wait(); close(finished) }()

	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			report(Progress{Operations: r.operations(), Elapsed: time.Since(r.start)})
		case <-finished:
			return r.result(), context.Cause(ctx)
		}
	}
}

func (r *run) connect(ctx context.Context, target Target) error {
	for _, next := range r.main.sources {
		w, err := newWorker(r, next)
		if err != nil {
			return err
		}
		r.workers = append(r.workers, w)
	}
	var greeting []string
	if r.main.connections > crowd {
		greeting = []string{"PING"}
	}
	err := r.open(ctx, target, r.main, sender, greeting)
	if err == nil {
		err = r.open(ctx, target, r.beside, bystander, nil)
	}
	if err == nil {
		err = r.open(ctx, target, traffic{connections: r.subscribers}, subscriber, []string{"SUBSCRIBE", r.channel})
	}
	return err
}

// open deals the traffic's connections out to the workers.
func (r *run) open(ctx context.Context, target Target, t traffic, as role, greeting []string) error {
	schedules := make([]*schedule, len(r.workers))
	if t.rate > 0 {
		schedules = schedules[:min(len(t.sources), len(schedules))]
		for i := range schedules {
			schedules[i] = newSchedule(t.sources[i], t.rate/float64(len(schedules)), t.connections)
			r.workers[i].schedules = append(r.workers[i].schedules, schedules[i])
		}
	}
	for i := range t.connections {
		c, err := target.open(ctx, greeting)
		if err != nil {
			return err
		}
		thread := i % len(schedules)
		c.role, c.schedule = as, schedules[thread]
		if err := r.workers[thread].adopt(c); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) close() {
	for _, w := range r.workers {
		for _, c := range w.connections {
			if r.main.connections > crowd {
				_ = unix.SetsockoptLinger(c.fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}) // a reset frees the port at once
			}
			unix.Close(c.fd)
		}
		unix.Close(w.poller.fd)
	}
}

func (r *run) operations() (n int64) {
	for _, w := range r.workers {
		n += w.operations.Load()
	}
	return n
}
