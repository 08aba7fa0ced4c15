package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/load"
)

// settleTime lets a server finish rehashing, and give back scratch memory,
// before its resident size is read.
const settleTime = 500 * time.Millisecond

// A stage is the running, filled servers of one setup.
type stage struct {
	*session
	setup       setup
	serverCores []int
	servers     []*server
	measured    map[load.Config]map[string][]turn
}

// A turn is one server's part of a round.
type turn struct {
	load.Result
	serverCPUNanos, clientCPUNanos float64 // for each operation
}

func (t turn) p99() float64 { return t.Latency.P99 }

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
	st := &stage{session: s, setup: at, serverCores: serverCores, measured: map[load.Config]map[string][]turn{}}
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
		if s.fill, err = generator.Fill(ctx, s.target); err != nil {
			return s.blame(err)
		}
	}
	full, err := st.residentBytes()
	for i, size := range full {
		st.servers[i].dataBytes = size - idle[i]
	}
	return err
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

// close stops the servers. It may be called on nil.
func (st *stage) close() {
	if st == nil {
		return
	}
	for _, s := range st.servers {
		s.stop()
	}
	st.servers = nil
}

// runLoad returns each server's turns under the load, the floor's too.
func (st *stage) runLoad(ctx context.Context, c load.Config) (map[string][]turn, error) {
	if turns, ok := st.measured[c]; ok {
		return turns, nil
	}
	generator, err := load.New(c)
	if err != nil {
		return nil, err
	}
	servers := st.servers
	if _, ok := generator.CannedReplies(); ok && st.setup.exposure != overTLS {
		floor, err := startFloor(ctx, c, st.setup.shards, st.serverCores)
		if err != nil {
			return nil, err
		}
		defer floor.stop()
		servers = append(slices.Clip(servers), floor)
	}

	warmUp := func(s *server) (turn, error) { return st.takeTurn(ctx, generator, s, st.turn/4) }
	if _, err := interleave(servers, 1, warmUp); err != nil {
		return nil, err
	}
	debug.FreeOSMemory() // or freeing the last load's requests would fall in some server's turn
	turns, err := interleave(servers, st.rounds, func(s *server) (turn, error) { return st.takeTurn(ctx, generator, s, st.turn) })
	if err == nil {
		st.measured[c] = turns
	}
	return turns, err
}

// interleave samples every server once a round, with a different one first each time.
func interleave[T any](servers []*server, rounds int, sample func(*server) (T, error)) (map[string][]T, error) {
	samples := map[string][]T{}
	for round := range rounds {
		for i := range servers {
			s := servers[(round+i)%len(servers)]
			value, err := sample(s)
			if err != nil {
				return nil, s.blame(err)
			}
			samples[s.name] = append(samples[s.name], value)
		}
	}
	return samples, nil
}

func (st *stage) takeTurn(ctx context.Context, g *load.Generator, s *server, length time.Duration) (turn, error) {
	if st.startsEmpty() {
		if _, err := s.target.Do(ctx, "FLUSHALL"); err != nil {
			return turn{}, err
		}
	}
	pids := [2]int{s.pid(), os.Getpid()}
	before, err := cpuTimes(pids)
	if err != nil {
		return turn{}, err
	}
	stopScraping := s.scrape()
	result, err := g.Run(ctx, s.target, length)
	if err := errors.Join(err, stopScraping()); err != nil {
		return turn{}, err
	}
	after, err := cpuTimes(pids)
	perOperation := func(i int) float64 { return float64(after[i]-before[i]) / float64(result.Operations) }
	return turn{result, perOperation(0), perOperation(1)}, err
}

func cpuTimes(pids [2]int) (times [2]time.Duration, err error) {
	for i, pid := range pids {
		if times[i], err = cpuTime(pid); err != nil {
			return times, fmt.Errorf("reading the CPU time of process %d: %w", pid, err)
		}
	}
	return times, nil
}
