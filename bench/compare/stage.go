package main

import (
	"context"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/load"
)

// settleTime lets a server give back scratch memory before its resident size is read.
const settleTime = 300 * time.Millisecond

// A stage is the running, filled servers of one setup.
type stage struct {
	*session
	setup       setup
	serverCores []int
	servers     []*server
	measured    map[drive]map[string][]turn
	newKeys     *load.Generator // see evictor
}

// place picks the last two cores, since the first takes the most interrupts.
func place(cores []int, shared bool) (server, client []int) {
	cores = cores[max(len(cores)-2, 0):]
	if shared || len(cores) < 2 {
		return cores, cores
	}
	return cores[1:], cores[:1]
}

func (s *session) openStage(ctx context.Context, at setup) (*stage, error) {
	serverCores, clientCores := place(s.cores, at.sharedCores)
	if err := pinSelf(clientCores); err != nil {
		return nil, err
	}
	st := &stage{session: s, setup: at, serverCores: serverCores, measured: map[drive]map[string][]turn{}}
	if err := st.startAndFill(ctx); err != nil {
		st.close()
		return nil, err
	}
	return st, nil
}

func (st *stage) startAndFill(ctx context.Context) error {
	for _, p := range st.programs {
		p.args = slices.Concat(p.args, strings.Fields(st.setup.flags))
		p.exposure = st.setup.exposure
		s, err := start(ctx, p, st.setup.shards, st.serverCores)
		if err != nil {
			return err
		}
		st.servers = append(st.servers, s)
	}
	if st.startsEmpty() {
		return nil
	}
	generator, err := load.New(st.setup.data)
	if err != nil {
		return err
	}
	debug.FreeOSMemory() // or freeing the last load's requests could pass for a server's pause
	idle, err := st.residentBytes()
	if err != nil {
		return err
	}
	for _, s := range st.servers {
		s.fill, err = generator.Fill(ctx, s.target)
		if err == nil {
			err = s.finishRehashing(ctx, st.setup.data.Keys)
		}
		if err != nil {
			return s.blame(err)
		}
	}
	full, err := st.residentBytes()
	for i, size := range full {
		st.servers[i].dataBytes = size - idle[i]
	}
	return err
}

// finishRehashing spares Redis a table that is still moving when it is weighed and timed.
// Each lookup moves a bucket, and a fill leaves fewer than one for every three keys.
func (s *server) finishRehashing(ctx context.Context, keys int) error {
	const lookups = 100
	exists := append([]string{"EXISTS"}, slices.Repeat([]string{load.Key(0)}, lookups)...)
	return s.sendEach(ctx, keys/3/lookups, func(int) []string { return exists })
}

func (st *stage) startsEmpty() bool { return st.setup.data == load.Config{} }

func (st *stage) residentBytes() ([]int64, error) {
	time.Sleep(settleTime)
	var sizes []int64
	for _, s := range st.servers {
		size, err := residentBytes(s.pid())
		if err != nil {
			return nil, s.blame(err)
		}
		sizes = append(sizes, size)
	}
	return sizes, nil
}

func (st *stage) close() {
	for _, s := range st.servers {
		s.stop()
	}
	st.servers = nil
}
