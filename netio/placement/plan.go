package placement

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
)

// The values of the numa setting.
const (
	numaOff        = "off"
	numaLocal      = "local"
	numaInterleave = "interleave"
)

// Plan says where each shard runs, and where its memory lives.
type Plan struct {
	machine topology
	shards  int
	cpus    []cpu // empty when shards are not pinned
	numa    string
	warn    sync.Once
}

// NewPlan places shards on this machine. cpus is empty, or a list such as "0,2-5"
// whose CPUs the shards take in turn. numa is off, local or interleave.
func NewPlan(shards int, cpus, numa string) (*Plan, error) {
	p, err := newPlan(thisMachine(), shards, cpus, numa)
	if err == nil && !canPlace && (p.Pinned() || numa != numaOff) {
		return nil, errors.New("the cpus and numa settings need Linux")
	}
	return p, err
}

func newPlan(machine topology, shards int, cpus, numa string) (*Plan, error) {
	if shards < 1 {
		return nil, fmt.Errorf("shards: need at least one, not %d", shards)
	}
	if numa != numaOff && numa != numaLocal && numa != numaInterleave {
		return nil, fmt.Errorf("numa: %q is not off, local or interleave", numa)
	}
	p := &Plan{machine: machine, shards: shards, numa: numa}
	if cpus == "" {
		return p, nil
	}
	ids, err := parseList(cpus)
	if err != nil {
		return nil, fmt.Errorf("cpus: %w", err)
	}
	usable := machine.ids(func(cpu) bool { return true })
	for _, id := range ids {
		i := slices.Index(usable, id)
		if i < 0 {
			return nil, fmt.Errorf("cpus: this process may not use CPU %d, only %s", id, formatList(usable))
		}
		p.cpus = append(p.cpus, machine.cpus[i])
	}
	return p, nil
}

// Pinned reports whether shards are tied to CPUs.
func (p *Plan) Pinned() bool { return len(p.cpus) > 0 }

func (p *Plan) cpuOf(shard int) cpu { return p.cpus[shard%len(p.cpus)] }

// Pin ties the calling goroutine to its thread for good, and that thread to the
// shard's CPU. It does nothing unless the plan is pinned.
func (p *Plan) Pin(shard int) error {
	if !p.Pinned() {
		return nil
	}
	runtime.LockOSThread()
	id := p.cpuOf(shard).id
	if err := pinThread(id); err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("cannot pin shard %d to CPU %d: %w", shard, id, err)
	}
	return nil
}

// nodesOf lists the nodes that hold a shard's memory. None means whichever is
// nearest to the thread that first touches a page.
func (p *Plan) nodesOf(shard int) []int {
	switch {
	case p.numa == numaInterleave:
		return p.machine.memoryNodes
	case p.Pinned() && slices.Contains(p.machine.memoryNodes, p.cpuOf(shard).node):
		return []int{p.cpuOf(shard).node}
	}
	return nil
}

// MemoryBinder returns what a shard's arena calls on each new mapping, before touching
// it, or nil if numa is off. Containers often forbid NUMA policies; the memory is
// usable all the same, so a refusal is logged once and is not an error.
func (p *Plan) MemoryBinder(shard int) func(mem []byte) {
	if p.numa == numaOff {
		return nil
	}
	nodes := p.nodesOf(shard)
	return func(mem []byte) {
		if err := bindMemory(mem, nodes); err != nil {
			p.warn.Do(func() { slog.Warn("the system refuses NUMA placement", "numa", p.numa, "error", err) })
		}
	}
}
