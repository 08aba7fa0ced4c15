package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/role"
)

// fault befalls a process for a while.
type fault func(w *world, p *process, span time.Duration)

func pause(w *world, p *process, span time.Duration)    { p.pausedUntil = w.now + span }
func cutOff(w *world, p *process, span time.Duration)   { p.cutUntil = w.now + span }
func deafen(w *world, p *process, span time.Duration)   { p.deafUntil = w.now + span }
func slowDisk(w *world, p *process, span time.Duration) { p.slowUntil = w.now + 4*span }
func fillDisk(w *world, p *process, span time.Duration) { p.fullUntil = w.now + 2*span }

func handOver(w *world, p *process, _ time.Duration) {
	if w.leader != nil {
		_ = w.order(func(next *layout.Map) error { return next.HandOver(p.ID) }) // most nodes cannot take over
	}
}

func changeLeader(w *world, _ *process, _ time.Duration) { w.leader = nil }

func crash(w *world, p *process, span time.Duration) {
	w.end(p)
	w.start(p.folder, p.Contact, span)
}

func crashGroup(w *world, p *process, span time.Duration) {
	if g := w.current.GroupOf(p.ID); g != nil {
		for _, id := range g.Nodes() {
			for _, member := range w.byID[id] {
				crash(w, member, span+time.Duration(w.IntN(8))*step)
			}
		}
	}
}

func pauseZone(w *world, p *process, span time.Duration) {
	for _, other := range w.processes {
		if other.Zone == p.Zone {
			pause(w, other, 3*span)
		}
	}
}

// shutDown is a SIGTERM. See stopLeavers for the rest.
func shutDown(_ *world, p *process, _ time.Duration) { p.leaving = true }

func (w *world) stopLeavers() {
	for _, p := range w.processes {
		if p.leaving && (w.leader == nil || p.known == nil || role.MayStop(p.known, p.ID, w.leader.ID) || w.IntN(8) == 0) {
			crash(w, p, timeout)
		}
	}
}

func backUp(w *world, p *process, _ time.Duration) { w.backups[p.ID] = *p.folder }

// These spoil a folder.

func wipe(w *world, p *process, span time.Duration) {
	w.end(p)
	w.start(w.newFolder(), p.Contact, span)
}

func shorten(w *world, p *process, span time.Duration) {
	keys := &p.folder.keys
	kept := w.IntN(len(keys.writes) + 1)
	keys.writes, keys.epoch = keys.writes[:kept:kept], 0
	if kept > 0 {
		keys.epoch = keys.writes[kept-1].epoch
	}
	crash(w, p, span)
}

func restoreBackup(w *world, p *process, span time.Duration) {
	if backup, taken := w.backups[p.ID]; taken {
		// Files that are written over keep their lock.
		backup.lock = p.folder.lock
		if w.IntN(2) == 0 {
			backup.lock = fmt.Sprint(w.number())
		}
		*p.folder = backup
		crash(w, p, span)
	}
}

func clone(w *world, p *process, span time.Duration) {
	copied, elsewhere := *p.folder, p.Contact
	copied.lock, elsewhere.BusPort = fmt.Sprint(w.number()), w.number()
	w.start(&copied, elsewhere, span/2)
	[]fault{pause, cutOff, deafen}[w.IntN(3)](w, p, span)
}

// ifAllElseIsWhole lets a fault spoil one copy of a healthy group, and one vote among sound ones.
// It may then be followed at once by another fault.
func ifAllElseIsWhole(spoil fault, then ...fault) fault {
	return func(w *world, p *process, span time.Duration) {
		g := w.current.GroupOf(p.ID)
		isSpoilt := func(id string) bool { return w.node(id) == nil || len(w.byID[id]) > 1 }
		if g == nil || !w.isHealthy(g) || len(w.voters) < 3 || slices.Contains(w.voters, p.ID) && slices.ContainsFunc(w.voters, isSpoilt) {
			return
		}
		spoil(w, p, span)
		if len(then) > 0 && w.IntN(2) == 0 {
			if other := w.node(g.Members[w.IntN(len(g.Members))]); other != nil {
				then[w.IntN(len(then))](w, other, span)
			}
		}
	}
}

var (
	// memoryFaults are for nodes with no files, for which a restart loses a copy.
	memoryFaults = []fault{pause, cutOff, deafen, handOver, ifAllElseIsWhole(crash), ifAllElseIsWhole(crash)}
	// diskFaults are for durable nodes, which may all crash at once.
	diskFaults = []fault{
		pause, cutOff, deafen, handOver, crash, crashGroup, shutDown, slowDisk, fillDisk, pauseZone, backUp,
		ifAllElseIsWhole(wipe, crashGroup, pause), ifAllElseIsWhole(shorten, crashGroup, pause),
		ifAllElseIsWhole(restoreBackup, crashGroup, pause), ifAllElseIsWhole(clone, crashGroup, crash),
	}
)

// abuse runs the world while faults befall it, each process about as often as given.
func (w *world) abuse(ticks int, faults []fault, oneIn int) {
	for range ticks {
		for range 1 + len(w.processes)/100 {
			if w.IntN(oneIn) == 0 {
				faults[w.IntN(len(faults))](w, w.processes[w.IntN(len(w.processes))], time.Duration(w.IntN(12))*step)
			}
		}
		if w.IntN(60) == 0 {
			changeLeader(w, nil, 0)
		}
		w.stopLeavers()
		w.tick()
	}
	for slices.ContainsFunc(w.processes, func(p *process) bool { return p.leaving }) {
		w.stopLeavers()
		w.tick()
	}
	w.run(48) // the longest fault ends
}
