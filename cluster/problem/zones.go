package problem

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/darterdb/darter/cluster/layout"
)

// zones finds each zone whose loss would take the majority, or stop a group.
//
// A cluster within one zone makes no claim to survive its loss. Nor are voters or groups
// judged while they lack nodes, since that is already a problem with its own remedy.
func (c *cluster) zones() (list []Problem) {
	zones := map[string]bool{}
	for _, n := range c.Nodes {
		if !n.Down && !n.Draining {
			zones[n.Zone] = true
		}
	}
	if len(zones) < 2 || c.isSmall() {
		return nil
	}
	for _, zone := range slices.Sorted(maps.Keys(zones)) {
		list = append(list, c.crowdedVoters(zone, len(zones))...)
		list = append(list, c.crowdedGroups(zone, len(zones))...)
	}
	return list
}

func (c *cluster) crowdedVoters(zone string, zones int) []Problem {
	voters, held := len(c.Voters), c.inZone(c.Voters, zone)
	bearable := voters - majorityOf(voters)
	if bearable == 0 || held <= bearable || slices.ContainsFunc(c.Voters, c.isDown) {
		return nil
	}
	return []Problem{{CrowdedZone,
		fmt.Sprintf("Losing %s would lose the majority: it has %d of the %d voters.", describeZone(zone), held, voters),
		howToSpread(zone, zones, voters, bearable)}}
}

func (c *cluster) crowdedGroups(zone string, zones int) []Problem {
	var ids []string
	var remedy string
	for i := range c.Groups {
		g := &c.Groups[i]
		members := len(g.Members)
		// A group with no replica has none to put in another zone.
		if g.Retiring || g.Slots.Len() == 0 || members < max(2, c.wantedCopies()) || slices.ContainsFunc(g.Members, c.isDown) {
			continue
		}
		if c.inZone(g.Members, zone) > bearableLoss(g) {
			ids = append(ids, strconv.Itoa(g.ID))
			remedy = howToSpread(zone, zones, members, bearableLoss(g))
		}
	}
	if len(ids) == 0 {
		return nil
	}
	noun := "group"
	if len(ids) > 1 {
		noun = "groups"
	}
	return []Problem{{CrowdedZone, fmt.Sprintf("Losing %s would stop %s %s.", describeZone(zone), noun, join(ids)), remedy}}
}

// bearableLoss returns how many members a group can lose at once, and go on by itself.
// In async mode any survivor will do. Otherwise half of them must be left.
func bearableLoss(g *layout.Group) int {
	if g.Mode == layout.Async {
		return len(g.Members) - 1
	}
	return len(g.Members) / 2
}

// howToSpread is the remedy for some nodes of which no zone should have more than bearable.
func howToSpread(crowded string, zones, nodes, bearable int) string {
	if zones*bearable < nodes {
		return "Add nodes in a third zone. However they are spread over two, one has too many."
	}
	return fmt.Sprintf("The cluster spreads itself as far as its nodes allow. If this lasts, add nodes outside %s.", describeZone(crowded))
}

func (c *cluster) inZone(ids []string, zone string) int {
	return len(filter(ids, func(id string) bool { return c.byID[id] != nil && c.byID[id].Zone == zone }))
}

func describeZone(zone string) string {
	if zone == "" {
		return "the zone of the nodes with no cluster-zone"
	}
	return fmt.Sprintf("zone %q", zone)
}
