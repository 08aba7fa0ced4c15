package planner

import (
	"slices"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

func (r *round) receives(group int) bool {
	return slices.ContainsFunc(r.Moves, func(move layout.Move) bool { return move.To == group })
}

// endMoves flips the owner of each move that is ready, and aborts those that cannot be.
func (r *round) endMoves() {
	r.Moves = slices.DeleteFunc(r.Moves, func(move layout.Move) bool {
		from, to := r.Group(move.From), r.Group(move.To)
		if from == nil || to == nil || from.Epoch != move.FromEpoch || to.Epoch != move.ToEpoch {
			r.MovesAborted++
			return true
		}
		switch report := r.report(from, from.Primary); {
		case report != nil && report.Moved == move.ID:
			from.Slots.RemoveAll(&move.Slots)
			to.Slots.AddAll(&move.Slots)
			r.MovesDone++
		case report != nil && report.MoveFailed == move.ID:
			r.MovesAborted++
		default:
			return false
		}
		return true
	})
}

// Transfer is a number of slots that one group, by its id, should give another.
type Transfer struct{ From, To, Slots int }

// Balance returns the transfers that make the groups' shares even, moving as few slots
// as can be. Moves under way count as made.
func Balance(m *layout.Map) (transfers []Transfer) {
	type share struct{ id, excess int }
	var working, retiring []share
	for i := range m.Groups {
		g := &m.Groups[i]
		s := share{g.ID, g.Slots.Len()}
		for j := range m.Moves {
			if move := &m.Moves[j]; move.To == g.ID || move.From == g.ID {
				s.excess += move.Slots.Len() * (bit(move.To == g.ID) - bit(move.From == g.ID))
			}
		}
		if g.Retiring {
			retiring = append(retiring, s)
		} else {
			working = append(working, s)
		}
	}
	// The slots that do not divide evenly stay with those that have the most.
	slices.SortStableFunc(working, func(a, b share) int { return b.excess - a.excess })
	for i := range working {
		working[i].excess -= slot.Count/len(working) + bit(i < slot.Count%len(working))
	}
	shares := append(retiring, working...)
	for giver, taker := 0, len(shares)-1; giver < len(shares) && taker >= 0; {
		from, to := &shares[giver], &shares[taker]
		switch {
		case from.excess <= 0:
			giver++
		case to.excess >= 0:
			taker--
		default:
			n := min(from.excess, -to.excess)
			from.excess -= n
			to.excess += n
			transfers = append(transfers, Transfer{from.id, to.id, n})
		}
	}
	return transfers
}

// isSteady reports whether a group can take part in a move.
func (r *round) isSteady(g *layout.Group) bool {
	return g.Primary != "" && g.Successor == "" && r.report(g, g.Primary) != nil &&
		len(g.Unsettled) == 0 && !slices.ContainsFunc(g.Learners, r.isUp)
}

func (r *round) startMoves() {
	if r.Policy.Manual && !r.Rebalance {
		r.noteShortfalls(nil)
		return
	}
	if r.Hold != nil {
		return
	}
	transfers := Balance(r.Map)
	r.noteShortfalls(transfers)
	if len(transfers) == 0 && len(r.Moves) == 0 {
		r.Rebalance = false
	}
	for _, t := range transfers {
		from, to := r.Group(t.From), r.Group(t.To)
		if r.MoveFrom(t.From) != nil || !r.isSteady(from) || !r.isSteady(to) {
			continue
		}
		failed := r.seen[from.Primary].MoveFailed
		if failed != 0 && r.lasted(condition{what: "failed", group: from.ID, epoch: failed}) < r.Policy.Timeout {
			continue
		}
		source, target := r.memoryOf(from.Primary), r.memoryOf(to.Primary)
		// A node that evicts takes one move at a time, since it can evict none of the keys that are arriving.
		if checkGroup(r.Map, to, Balance(r.Map), r.memoryOf) != nil || target.Limit > 0 && target.Evicts() && r.receives(to.ID) {
			continue
		}
		if slots := from.Slots.Highest(slotsAtOnce(from, t.Slots, source, target)); slots.Len() > 0 {
			r.Moves = append(r.Moves, layout.Move{ID: r.Epoch, From: from.ID, To: to.ID, FromEpoch: from.Epoch, ToEpoch: to.Epoch, Slots: slots})
		}
	}
}
