package planner

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

// Each group in these tests has groupKeys bytes. The limit small holds no share of them, and large holds all.
const groupKeys, small, large = 100, 10, 1000

// sized is a cluster of groups of two, whose nodes have the ids 0, 1 and so on.
type sized struct {
	*layout.Map
	seen    Observations
	planner Planner
	now     time.Duration
}

func newSized(zones string, limits []int64, groups ...[]string) *sized {
	c := &sized{Map: &layout.Map{Epoch: 1, Policy: layout.Policy{Replicas: 1, Mode: layout.Async, Timeout: timeout}}, seen: Observations{}}
	for i, zone := range zones {
		report := &layout.Report{
			Contact: layout.Contact{ID: strconv.Itoa(i), BusPort: i, Zone: string(zone), Priority: 1},
			Process: layout.Process{Protocol: layout.Protocol},
			Memory:  layout.Memory{Limit: limits[i], Policy: "noeviction"},
			Spare:   true,
		}
		c.Nodes = append(c.Nodes, layout.Node{Contact: report.Contact, Process: report.Process})
		c.seen[report.ID] = Observation{Report: report}
	}
	slots := slot.All()
	for i, members := range groups {
		g := layout.NewGroup(i+1, 1, members[0], "", layout.Async)
		g.Members, g.Slots = members, slots.Highest(slot.Count/len(groups))
		slots.RemoveAll(&g.Slots)
		c.Groups = append(c.Groups, g)
		c.seen[g.Primary].Memory.Data, c.seen[g.Primary].InSync = groupKeys, members[1:]
	}
	return c
}

// plan lets a timeout pass in which every node has reported, and then runs the planner.
func (c *sized) plan() {
	c.now += timeout + 1
	for id, s := range c.seen {
		s.Heard, s.Seen = c.now, c.Epoch
		c.seen[id] = s
	}
	if next := c.planner.Next(c.Map, c.seen, c.now); next != nil {
		c.Map = next
	}
}

func TestSparesAreChosenByTheirRoom(t *testing.T) {
	for _, test := range []struct {
		name, zones   string
		limits        []int64
		members, want []string
	}{
		{"room comes before the zone", "aba", []int64{0, small, large}, []string{"0"}, []string{"0", "2"}},
		{"the zone decides among those with room", "aab", []int64{0, 0, large}, []string{"0"}, []string{"0", "2"}},
		{"the largest is better than none", "aaa", []int64{0, small, small + 1}, []string{"0"}, []string{"0", "2"}},
		{"a full group takes no small one for its zone", "aab", []int64{0, 0, small}, []string{"0", "1"}, []string{"0", "1"}},
		{"a new group leaves the small one out", "aabaa", []int64{0, 0, small, large, large}, []string{"0"}, []string{"3", "4"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := newSized(test.zones, test.limits, test.members)
			c.plan()
			require.ElementsMatch(t, test.want, c.Groups[len(c.Groups)-1].Nodes())
		})
	}
}

func TestASpareWithAFailingDiskComesLast(t *testing.T) {
	for _, members := range [][]string{{"0"}, {"0", "1"}} {
		c := newSized("aab", []int64{0, 0, 0}, members)
		c.seen["2"].Troubles.Disk = "full"
		c.plan()
		require.Equal(t, []string{"0", "1"}, c.Group(1).Nodes())
	}
}

func TestGroupsSwapOnlyNodesThatHaveRoom(t *testing.T) {
	for limit, swaps := range map[int64]bool{small: false, large: true} {
		c := newSized("aabb", []int64{0, limit, 0, limit}, []string{"0", "1"}, []string{"2", "3"})
		c.plan()
		c.plan()
		require.Equal(t, swaps, c.Swap != nil, "with maxmemory %d", limit)
	}
}

func TestTheMapNamesTheNodeThatBlocksAMove(t *testing.T) {
	c := newSized("aaaa", []int64{0, 0, large, small}, []string{"0", "1"})
	c.plan()
	require.Equal(t, "3", c.Group(2).LacksRoom)
	require.Nil(t, new(Planner).Next(c.Map, Observations{}, 0), "a new leader keeps the finding until it has the figures")

	c.seen["3"].Memory.Limit = large
	c.plan()
	require.Empty(t, c.Group(2).LacksRoom)
}
