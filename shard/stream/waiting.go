package stream

import (
	"cmp"
	"iter"
	"slices"
)

// A group has two more orders of its pending entries, in which XREADGROUP's CLAIM takes them:
// the released ones as they were released, and then the owned ones as they were delivered.
// Only a group that has been asked for the second one keeps it.

// place is where an entry stands in either order.
type place struct {
	at   int64
	turn uint32
	id   ID
}

func (p place) Less(other place) bool { return p.compare(other) < 0 }

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.at, other.at), cmp.Compare(p.turn, other.turn), cmp.Compare(p.id.Ms, other.id.Ms), cmp.Compare(p.id.Seq, other.id.Seq))
}

func (d delivery) place(id ID) place { return place{d.at, d.turn, id} }

// Release makes an entry pending with no owner, behind those that were released before.
func (g *Group) Release(id ID, deliveries uint64) {
	g.releases++
	d := delivery{owner: nobody, at: g.releases, count: deliveries}
	if old, replaced := g.pending.put(&g.meter, id, d); replaced {
		g.unlist(id, old)
	}
	g.released.put(&g.meter, d.place(id), struct{}{})
	g.stream.released++
}

// ReleasedCount returns the number of pending entries that have no owner.
func (g *Group) ReleasedCount() int { return g.released.count }

// HasReleased reports whether the group has released any entry since it was made or loaded.
func (g *Group) HasReleased() bool { return g.releases > 0 }

// Released yields the entries that have no owner, as they were released.
func (g *Group) Released() iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		g.released.ascend(place{}, func(p place, _ struct{}) bool {
			pending, _ := g.Find(p.id)
			return yield(pending)
		})
	}
}

// OrderedByTime reports whether OrderByTime has been called.
func (g *Group) OrderedByTime() bool { return g.byTime != nil }

// OrderByTime sorts the owned entries by their last delivery, and keeps them so from now on.
func (g *Group) OrderByTime() {
	places := make([]place, 0, g.pending.count)
	g.pending.ascend(ID{}, func(id ID, d delivery) bool {
		if d.owner != nobody {
			places = append(places, d.place(id))
		}
		return true
	})
	slices.SortFunc(places, place.compare)
	g.byTime = new(sorted[place, struct{}])
	for _, p := range places {
		g.byTime.put(&g.meter, p, struct{}{})
	}
}

// LongestWaiting yields the released entries and then the owned ones, in their orders.
// It needs OrderByTime, and the group must not change meanwhile.
func (g *Group) LongestWaiting(yield func(Pending) bool) {
	for _, list := range []*sorted[place, struct{}]{&g.released, g.byTime} {
		for at := (position{}); list.at(at) != nil; at = list.next(at) {
			if p, _ := g.Find(list.at(at).key.id); !yield(p) {
				return
			}
		}
	}
}
