package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// NoRoom starts the text of each error about a node that cannot hold its slots.
const NoRoom = "slots cannot move"

// MemoryOf returns what is known of a node's memory.
type MemoryOf func(id string) layout.Memory

// shortfall is the error about a node that cannot hold its slots.
type shortfall struct {
	node   *layout.Node
	reason string
}

func (s *shortfall) Error() string {
	return fmt.Sprintf("%s to %s: %s; raise that, or add nodes", NoRoom, s.node.Address(), s.reason)
}

// CheckRoom returns why some group cannot take the slots that are due to it, or nil.
func CheckRoom(m *layout.Map, memoryOf MemoryOf) error {
	transfers := Balance(m)
	for _, t := range transfers {
		if err := checkGroup(m, m.Group(t.To), transfers, memoryOf); err != nil {
			return err
		}
	}
	return nil
}

// checkGroup looks at the replicas too, since any may become the primary. It takes a source's
// keys to be spread evenly over its slots; where they are not, the target ends the move.
func checkGroup(m *layout.Map, g *layout.Group, transfers []Transfer, memoryOf MemoryOf) *shortfall {
	incoming := slices.Clone(transfers)
	for i := range m.Moves {
		incoming = append(incoming, Transfer{m.Moves[i].From, m.Moves[i].To, m.Moves[i].Slots.Len()})
	}
	incoming = slices.DeleteFunc(incoming, func(t Transfer) bool { return t.To != g.ID || m.Group(t.From) == nil })
	for _, id := range g.Nodes() {
		node, own := m.Node(id), memoryOf(id)
		if node == nil || node.Draining || own.Limit == 0 {
			continue
		}
		needed := own.Overhead
		if g.Slots.Len() > 0 {
			needed += own.Unevictable(memoryOf(g.Primary))
		}
		for _, t := range incoming {
			from := m.Group(t.From)
			needed += own.Unevictable(memoryOf(from.Primary)) * int64(t.Slots) / int64(max(from.Slots.Len(), 1))
		}
		if needed > own.Limit {
			return &shortfall{node, fmt.Sprintf("it would need about %s, and has maxmemory %s with %s",
				megabytes(needed), megabytes(own.Limit), own.Policy)}
		} else if own.Overflowed == 1 || own.Overflowed > 0 && !own.Evicts() {
			return &shortfall{node, "the last try reached its maxmemory of " + megabytes(own.Limit)}
		}
	}
	return nil
}

// noteShortfalls records in the map which node keeps each group from taking the slots that are due to it.
func (r *round) noteShortfalls(due []Transfer) {
	for i := range r.Groups {
		g := &r.Groups[i]
		if !slices.ContainsFunc(due, func(t Transfer) bool { return t.To == g.ID }) {
			g.LacksRoom = ""
			continue
		}
		// A new leader has yet to hear the figures, so its predecessor's finding stands for a while.
		if r.now <= r.Policy.Timeout && g.Has(g.LacksRoom) {
			continue
		}
		g.LacksRoom = ""
		if short := checkGroup(r.Map, g, due, r.memoryOf); short != nil {
			g.LacksRoom = short.node.ID
		}
	}
}

// evenShare returns the keys that each of so many groups would have.
func (r *round) evenShare(groups int) (share layout.Memory) {
	for i := range r.Groups {
		keys := r.memoryOf(r.Groups[i].Primary)
		share.Data += keys.Data / int64(max(groups, 1))
		share.Expiring += keys.Expiring / int64(max(groups, 1))
	}
	return share
}

// holds reports whether a node has room for some keys, once it has dropped its own.
func (r *round) holds(id string, keys layout.Memory) bool {
	own := r.memoryOf(id)
	return own.Limit == 0 || own.Overhead+own.Unevictable(keys) <= own.Limit
}

// fits reports whether a node has room for the keys that a group has, and for those that it is to have.
func (r *round) fits(id string, g *layout.Group) bool {
	return r.holds(id, r.memoryOf(g.Primary)) && r.holds(id, r.share)
}

// roomiestFirst orders nodes by their maxmemory.
func (memoryOf MemoryOf) roomiestFirst(a, b string) int {
	limit := func(id string) int64 { return cmp.Or(memoryOf(id).Limit, math.MaxInt64) }
	return cmp.Compare(limit(b), limit(a))
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/(1<<20)) }

// slotsAtOnce bounds a move to a node that evicts. It cannot evict keys while they are arriving,
// so each move is to take half of its room at most.
func slotsAtOnce(from *layout.Group, wanted int, source, target layout.Memory) int {
	if target.Limit == 0 || !target.Evicts() {
		return wanted
	}
	room := target.Limit - target.Overhead - target.Unevictable(target)
	fitting := float64(from.Slots.Len()) * float64(room/2) / float64(max(source.Data, 1))
	slots := int(min(float64(wanted), fitting))
	if target.Overflowed > 0 {
		slots = min(slots, target.Overflowed/2)
	}
	return max(slots, 1)
}

func (r *round) memoryOf(id string) layout.Memory {
	if report := r.seen[id].Report; report != nil {
		return report.Memory
	}
	return layout.Memory{}
}
