package problem

import (
	"fmt"

	"github.com/darterdb/darter/cluster/layout"
)

// groups finds the worst problem of each group that has slots.
func (c *cluster) groups() (list []Problem) {
	for i := range c.Groups {
		g := &c.Groups[i]
		copies := len(filter(g.Members, c.isUp))
		switch {
		case g.Slots.Len() == 0:
		case g.Lost:
			list = append(list, c.lostSlots(g))
		case g.Primary != "" && copies < 1+g.Needed():
			list = append(list, Problem{NoQuorum,
				fmt.Sprintf("Group %d takes no writes: %s replication needs %d copies, and it has %d.", g.ID, g.Mode, 1+g.Needed(), copies),
				c.howToAddCopies(g)})
		case !g.Retiring && copies < c.wantedCopies():
			list = append(list, Problem{ShortOfCopies,
				fmt.Sprintf("Group %d has %d of its %d copies.", g.ID, copies, c.wantedCopies()), c.howToAddCopies(g)})
		}
	}
	return list
}

// blockedMoves leaves out the figures, since they change with each write and the map does not.
func (c *cluster) blockedMoves() (list []Problem) {
	for i := range c.Groups {
		if g := &c.Groups[i]; g.LacksRoom != "" {
			list = append(list, Problem{BlockedMove,
				fmt.Sprintf("Slots cannot move to group %d: their keys do not fit in the maxmemory of %s.", g.ID, c.name([]string{g.LacksRoom})),
				"Raise maxmemory on that node, or add a larger node and drain that one. `darter cluster status` gives the figures."})
		}
	}
	return list
}

func (c *cluster) lostSlots(g *layout.Group) Problem {
	remedy := "If its nodes are gone for good, `darter cluster recover` gives the slots to the other groups."
	if survivors := filter(g.Nodes(), c.isUp); len(survivors) > 0 {
		remedy = fmt.Sprintf("If the rest are gone for good, `darter cluster failover --force %s` gives up the writes that this node lacks.", c.name(survivors[:1]))
	}
	if down := c.stopped(g); len(down) > 0 {
		remedy = fmt.Sprintf("Start %s. %s", c.name(down), remedy)
	}
	return Problem{LostSlots, fmt.Sprintf("Group %d is lost: no node can safely serve its %d slots.", g.ID, g.Slots.Len()), remedy}
}

// stopped returns the nodes of a group that are down, and that the cluster would take back.
func (c *cluster) stopped(g *layout.Group) []string {
	return filter(g.Nodes(), func(id string) bool { return c.byID[id] != nil && c.byID[id].Down })
}

// wantedCopies is how many members, with the primary, each group should have.
func (c *cluster) wantedCopies() int {
	switch {
	case c.Policy.Single:
		return c.size
	case c.isSmall():
		return min(1+c.Policy.Replicas, c.size)
	}
	return 1 + c.Policy.Replicas
}

func (c *cluster) howToAddCopies(g *layout.Group) string {
	if learners := filter(g.Learners, c.isUp); len(learners) > 0 {
		return fmt.Sprintf("Wait for %s to catch up. If this lasts, the server log there says why.", c.name(learners))
	}
	down := c.stopped(g)
	switch {
	case len(down) > 0 && c.Policy.Single:
		return fmt.Sprintf("Start %s, or replace what is gone for good and remove it with CLUSTER FORGET.", c.name(down))
	case len(down) > 0:
		return fmt.Sprintf("Start %s, or add a node.", c.name(down))
	case c.Policy.Single:
		return "Start the nodes that are down, or remove them with CLUSTER FORGET."
	}
	return "Add a node, or ask for fewer copies with `darter cluster scale --replicas`."
}
