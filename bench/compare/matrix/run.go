package matrix

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"sync"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const (
	// DefaultSettle is a little more than the ten seconds in which the peers' allocator gives freed pages back.
	DefaultSettle = 11 * time.Second
	// The servers that run at once have at most this many times cellBytes of data between them.
	maxShares = 40
	// Commands are sent once they have this many bytes.
	pipelineBytes = 32 << 10
)

// A Server is a process that the matrix has to itself.
type Server interface {
	Target() load.Target
	// Weigh returns its resident memory.
	Weigh() (int64, error)
	// Restart saves a snapshot, kills the process, and waits until a new one has loaded it.
	Restart(context.Context) error
	Stop()
}

// A Run measures cells.
type Run struct {
	// Start starts darter or a peer, by its name in package report.
	Start func(ctx context.Context, name string) (Server, error)
	// Settle is how long a server is left alone before it is weighed.
	Settle time.Duration
	// Jobs is how many servers are worked at once. More than that may be settling.
	Jobs int
	// Results gets the figures. A peer is not measured where it has some already.
	Results *Results
	// Path, if set, is where the results are saved as they come.
	Path string
	Log  io.Writer

	working chan struct{}
	mu      sync.Mutex // guards Results and Log
}

// Measure goes on past a cell that fails, and returns all the errors.
func (r *Run) Measure(ctx context.Context, cells []Cell, servers ...string) error {
	r.working = make(chan struct{}, r.Jobs)
	idle := map[string]func() (int64, error){}
	for _, name := range servers {
		idle[name] = sync.OnceValues(func() (int64, error) { return r.weighIdle(ctx, name) })
	}
	jobs := r.plan(cells, servers)
	errs, shares := make([]error, len(jobs)), make(chan struct{}, maxShares)
	var running sync.WaitGroup
	for i, j := range jobs {
		if ctx.Err() != nil {
			break
		}
		keys, each := j.size(r.Results.Shrink)
		share := min(max(keys*each*j.elementBytes()/cellBytes, 1), maxShares)
		for range share {
			shares <- struct{}{}
		}
		running.Go(func() { _, _ = idle[j.server]() }) // it settles meanwhile, and the job reports its error
		running.Go(func() {
			if err := r.measure(ctx, j, idle[j.server]); err != nil && ctx.Err() == nil {
				errs[i] = fmt.Errorf("%s, %s: %w", j.ID(), j.server, err)
			}
			for range share {
				<-shares
			}
		})
	}
	running.Wait()
	return errors.Join(append(errs, ctx.Err())...)
}

// A job is one server's part of a cell.
type job struct {
	Cell
	server string
}

func (r *Run) plan(cells []Cell, servers []string) (jobs []job) {
	for _, c := range cells {
		for _, name := range servers {
			if name == report.DarterName {
				delete(r.Results.Cells[c.ID()], name)
			}
			if _, known := r.Results.Cells[c.ID()][name]; !known && c.isFor(name) {
				jobs = append(jobs, job{c, name})
			}
		}
	}
	return jobs
}

func (c Cell) isFor(server string) bool { return !c.kind.redisOnly || server != report.ValkeyName }

func (r *Run) weighIdle(ctx context.Context, name string) (int64, error) {
	s, err := r.Start(ctx, name)
	if err != nil {
		return 0, err
	}
	defer s.Stop()
	return r.weigh(ctx, s)
}

func (r *Run) weigh(ctx context.Context, s Server) (int64, error) {
	select {
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-time.After(r.Settle):
		return s.Weigh()
	}
}

func (r *Run) work(do func() error) error {
	r.working <- struct{}{}
	defer func() { <-r.working }()
	return do()
}

func (r *Run) measure(ctx context.Context, j job, idle func() (int64, error)) error {
	var s Server
	err := r.work(func() (err error) {
		s, err = r.Start(ctx, j.server)
		return err
	})
	if err != nil {
		return err
	}
	defer s.Stop()
	d := newData(j.Cell, r.Results.Shrink, nil)
	var weights Weights
	for phase, step := range [phaseCount]func() error{
		func() error { return d.sendTo(ctx, s, d.fill) },
		func() error { return d.sendTo(ctx, s, d.churn) },
		func() error { return s.Restart(ctx) },
	} {
		if err := r.work(step); err != nil {
			return err
		}
		if err := d.check(ctx, s); err != nil {
			return err
		}
		full, err := r.weigh(ctx, s)
		if err != nil {
			return err
		}
		empty, err := idle()
		if err != nil {
			return err
		}
		weights[phase] = Weight{Resident: full - empty, Payload: d.payload}
	}
	return r.record(j, weights)
}

// sendTo closes its connection at the end, so that no buffer of it is weighed.
func (d *data) sendTo(ctx context.Context, s Server, write func()) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := s.Target().Connect(ctx)
	if err != nil {
		return err
	}
	d.send = func(args ...string) {
		if err != nil {
			return
		}
		conn.Queue(args...)
		if conn.QueuedBytes() >= pipelineBytes {
			_, err = conn.Flush()
		}
	}
	write()
	if err == nil {
		_, err = conn.Flush()
	}
	return err
}

// check makes sure that a server is not light for having lost data.
func (d *data) check(ctx context.Context, s Server) error {
	expect := func(want int, command ...string) error {
		reply, err := s.Target().Do(ctx, command...)
		if err == nil && reply != fmt.Sprintf(":%d\r\n", want) {
			err = fmt.Errorf("%s gave %q, not %d", command[0], reply, want)
		}
		return err
	}
	if err := expect(d.keys, "DBSIZE"); err != nil || !d.kind.isCollection() {
		return err
	}
	return expect(d.each, d.kind.length, keyName(0))
}

func (r *Run) record(j job, weights Weights) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	byServer := map[string]Weights{j.server: weights}
	maps.Copy(byServer, r.Results.Cells[j.ID()])
	for name, other := range byServer {
		if other[churned].Payload != weights[churned].Payload {
			return fmt.Errorf("the saved figures of %s are for other data", name)
		}
	}
	r.Results.Cells[j.ID()] = byServer
	if line := r.Results.describe(j.Cell); line != "" {
		fmt.Fprintln(r.Log, line)
	}
	return report.SaveJSON(r.Path, r.Results)
}
