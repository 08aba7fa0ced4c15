package verify

import (
	"context"
	"encoding/gob"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/snapshot"
)

const (
	// connectionKind is a connection on the bus that carries a request one way and updates the
	// other. A further byte after the request tells a primary to make its cut. Closing it ends the work.
	connectionKind    = "verify"
	heartbeatInterval = 250 * time.Millisecond
	maxRequestBytes   = 1 << 20
)

// request asks a node for the digests of its copies.
type request struct {
	Checkpoint string
	Primary    bool
	Options
	// List has the buckets whose keys are wanted.
	List map[int]bool
}

// stage is how far a node has come.
type stage int

const (
	awaitingTurn stage = iota
	awaitingCut
	digesting
	finished
)

// update is sent at each new stage, and as a heartbeat. The last has the copies.
type update struct {
	Stage       stage
	Memory, AOF *outcome
}

// outcome is a copy's digest, or why there is none.
type outcome struct {
	Digest  *digest
	Failure string
	// Damaged says that the failure is the copy's own.
	Damaged bool
}

func outcomeOf(d *digest, err error) *outcome {
	if err == nil {
		return &outcome{Digest: d}
	}
	_, damaged := errors.AsType[unloadable](err)
	return &outcome{Failure: err.Error(), Damaged: damaged}
}

// Verifier is a node's part in comparisons.
type Verifier struct {
	engine      *engine.Engine
	data        *persist.Store
	replication *replication.Node
	bus         *bus.Bus
	// working is locked while the node digests its copies.
	working sync.Mutex
}

// New has a node answer on the bus for its copies.
func New(e *engine.Engine, data *persist.Store, r *replication.Node, b *bus.Bus) *Verifier {
	v := &Verifier{engine: e, data: data, replication: r, bus: b}
	b.Handle(connectionKind, v.serve)
	return v
}

// job is one request being answered.
type job struct {
	*Verifier
	request
	// proceed is closed when a primary is to make its cut.
	proceed chan struct{}
	// stages has room for all of them, so that no barrier waits for it.
	stages chan stage
}

func (v *Verifier) serve(conn net.Conn) {
	defer conn.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	j := &job{Verifier: v, proceed: make(chan struct{}), stages: make(chan stage, finished)}
	if gob.NewDecoder(io.LimitReader(conn, maxRequestBytes)).Decode(&j.request) != nil {
		return
	}
	go func() {
		defer cancel()
		if _, err := conn.Read(make([]byte, 1)); err == nil {
			close(j.proceed)
			_, _ = io.Copy(io.Discard, conn) // it ends when either side closes
		}
	}()
	result := make(chan update, 1)
	go func() { result <- j.run(ctx) }()

	out := gob.NewEncoder(conn)
	heartbeats := time.NewTicker(heartbeatInterval)
	defer heartbeats.Stop()
	for latest := (update{}); latest.Stage != finished; {
		select {
		case latest.Stage = <-j.stages:
		case latest = <-result:
		case <-heartbeats.C:
		}
		if out.Encode(latest) != nil {
			return
		}
	}
}

func (j *job) run(ctx context.Context) update {
	switch {
	case j.data.Status().Loading:
		return failed(errors.New("it is loading its keys"))
	case !j.Primary && !j.replication.Status().Synced:
		return failed(errors.New("it has yet to sync with its primary"))
	case !j.working.TryLock():
		return failed(errors.New("it is busy with another verification"))
	}
	defer j.working.Unlock()

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var pinning sync.WaitGroup
	var files *aof.Pinned
	var pinErr error
	inMemory := new(digest)
	err := inMemory.addSnapshot(ctx, j.data.Snapshots(), snapshot.WriteOptions{
		CutAt: func(cut func(*engine.Exclusive), done func()) { j.scheduleCut(ctx, cut, done) },
		AtCut: func(c *engine.Exclusive) [][2]string {
			j.atCut(c, fail)
			if j.data.AOFOn() && !j.SkipAOF {
				pinning.Add(1)
				j.data.PinAOF(c, func(p *aof.Pinned, err error) {
					files, pinErr = p, err
					pinning.Done()
				})
			}
			return nil
		},
	}, j.List)
	pinning.Wait()
	if files != nil {
		defer files.Close()
	}
	if ctx.Err() != nil {
		return failed(context.Cause(ctx))
	}

	result := update{Stage: finished, Memory: outcomeOf(inMemory, err)}
	if pinErr != nil {
		result.AOF = outcomeOf(nil, pinErr)
	} else if files != nil {
		dataBytes := j.engine.Services.Memory().Data
		r := &replay{files: files, limitBytes: replayLimit(j.AOFMemoryBytes, dataBytes), list: j.List}
		result.AOF = outcomeOf(r.run(ctx, dataBytes))
	}
	return result
}

func failed(cause error) update { return update{Stage: finished, Memory: outcomeOf(nil, cause)} }

// scheduleCut is called once the node has its turn for a snapshot.
func (j *job) scheduleCut(ctx context.Context, cut func(*engine.Exclusive), done func()) {
	if j.Primary {
		j.stages <- awaitingCut
		select {
		case <-j.proceed:
			j.engine.OnAllShards(cut, done)
		case <-ctx.Done():
		}
		return
	}
	cancel := j.replication.AtCheckpoint(j.Checkpoint, func() {
		j.engine.Barrier(cut)
		done()
	})
	context.AfterFunc(ctx, cancel)
	j.stages <- awaitingCut
}

func (j *job) atCut(c *engine.Exclusive, fail func(error)) {
	if !j.Primary {
		j.stages <- digesting
		return
	}
	j.replication.Checkpoint(c, j.Checkpoint, func(err error) {
		if err != nil {
			fail(err)
		} else {
			j.stages <- digesting
		}
	})
}
