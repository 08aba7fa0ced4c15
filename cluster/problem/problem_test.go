package problem

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

// view has a node for each letter of zones, with the ids 0, 1 and so on, and is that of node 0.
// Voters and each group are strings of ids. A group's first node is its primary.
func view(mode layout.Mode, zones, voters string, groups ...string) View {
	ids := func(digits string) (list []string) {
		for _, digit := range digits {
			list = append(list, string(digit))
		}
		return list
	}
	m := &layout.Map{Policy: layout.Policy{Mode: mode, Replicas: max(len(groups[0])-1, 1)}, Voters: ids(voters)}
	for i, zone := range zones {
		m.Nodes = append(m.Nodes, layout.Node{Contact: layout.Contact{ID: strconv.Itoa(i), Host: "n", Port: i, Zone: string(zone)}})
	}
	for i, members := range groups {
		g := layout.NewGroup(i+1, 1, members[:1], "", mode)
		g.Members, g.Slots = ids(members), slot.All()
		m.Groups = append(m.Groups, g)
	}
	return View{Map: m, Self: m.Nodes[0].Contact, HasMajority: true}
}

func down(nodes ...int) func(*View) {
	return func(v *View) {
		for _, i := range nodes {
			v.Map.Nodes[i].Down = true
		}
	}
}

func TestEachStateHasItsProblems(t *testing.T) {
	const async, quorum = layout.Async, layout.Majority
	for _, test := range []struct {
		name   string
		view   View
		change func(*View)
		want   []Kind
		says   string
	}{
		{name: "one node", view: view(async, "a", "0", "0")},
		{name: "two nodes in two zones", view: view(quorum, "ab", "0", "01")},
		{name: "all in one zone", view: view(quorum, "aaa", "012", "012")},
		{name: "three zones", view: view(quorum, "abcabc", "01234", "012", "345")},
		{name: "a spare that is down", view: view(async, "aaaa", "012", "012"), change: down(3)},
		{name: "one of five voters down", view: view(async, "aaaaa", "01234", "01"), change: down(4)},
		{"no map", view(async, "a", "0", "0"), func(v *View) { v.Map, v.Troubles.Duplicate = nil, "twin" }, []Kind{NotJoined, Duplicate}, "twin"},
		{"forgotten", view(async, "aa", "1", "1"), func(v *View) { v.Map.Nodes = v.Map.Nodes[1:] }, []Kind{NotJoined}, "n:0"},
		{"no majority", view(async, "aaa", "012", "012"), func(v *View) { v.HasMajority = false }, []Kind{LostMajority}, "n:0, n:1, n:2"},
		{"two of five voters down", view(async, "aaaaa", "01234", "01"), down(3, 4), []Kind{FragileMajority}, "n:3, n:4"},
		{"three nodes with one voter", view(async, "aaa", "0", "012"), nil, []Kind{FragileMajority}, "reachable"},
		{"a forgotten voter", view(async, "aaa", "019", "012"), nil, []Kind{FragileMajority}, "9 (forgotten)"},
		{"the second of two down", view(async, "aa", "0", "01"), down(1), []Kind{ShortOfCopies}, "Start n:1"},
		{"too few for a quorum", view(quorum, "aaaaa", "0123", "34"), down(4), []Kind{NoQuorum}, "needs 2 copies, and it has 1"},
		{"a learner", view(quorum, "aaa", "012", "012"), func(v *View) {
			v.Map.Groups[0].SetQuorum(layout.Quorum{Members: []string{"0", "1"}, Mode: quorum})
		}, []Kind{ShortOfCopies}, "Wait for n:2"},
		{"no node for a copy", view(async, "aaa", "012", "01", "2"), nil, []Kind{ShortOfCopies}, "Group 2 has 1 of its 2"},
		{"one group of all", view(async, "aaaa", "012", "012"), func(v *View) {
			v.Map.Policy.Single, v.Map.Nodes[3].Down = true, true
		}, []Kind{ShortOfCopies}, "3 of its 4"},
		{"a lost group", view(quorum, "aaaaa", "012", "01", "34"), func(v *View) {
			v.Map.Nodes[3].Down, v.Map.Groups[1].Primary, v.Map.Groups[1].Lost = true, "", true
		}, []Kind{LostSlots}, "Start n:3. If the rest are gone for good, `darter cluster failover --force n:4`"},
		{"no room for a move", view(async, "aaa", "012", "012"), func(v *View) { v.Map.Groups[0].LacksRoom = "2" }, []Kind{BlockedMove}, "maxmemory of n:2"},
		{"three voters in a zone", view(async, "aaabbbccc", "01236", "036"), nil, []Kind{CrowdedZone}, `zone "a" would lose the majority`},
		{"two zones", view(async, "abab", "012", "01", "23"), nil, []Kind{CrowdedZone}, "third zone"},
		{"a group within a zone", view(async, "aabbcc", "024", "02", "13", "45"), nil, []Kind{CrowdedZone}, `zone "c" would stop group 3`},
		{name: "two of three copies in a zone, async", view: view(async, "aabc", "023", "012")},
		{"two of three copies in a zone, quorum", view(quorum, "aabc", "023", "012"), nil, []Kind{CrowdedZone}, `outside zone "a"`},
		{"no replicas to spread", view(async, "abc", "012", "0", "1", "2"), func(v *View) { v.Map.Policy.Replicas = 0 }, nil, ""},
		{"a voter's own disk, not yet in the map", view(async, "aaa", "012", "012"), func(v *View) {
			v.Troubles.Disk = "full"
		}, []Kind{FailingDisk, FragileMajority}, "n:0: full"},
		{"its own trouble that has ended", view(async, "a", "0", "0"), func(v *View) { v.Map.Nodes[0].Troubles.Disk = "full" }, nil, ""},
		{"the trouble of a node that is down", view(async, "aaaa", "012", "012"), func(v *View) {
			v.Map.Nodes[3].Down, v.Map.Nodes[3].Troubles.Disk = true, "full"
		}, nil, ""},
		{"many with one setting", view(async, "aaaaaaaa", "012", "012"), func(v *View) {
			for i := range v.Map.Nodes {
				v.Map.Nodes[i].Troubles.Overruled = "x"
			}
		}, []Kind{OverruledSetting}, "n:5 and 2 more"},
	} {
		t.Run(test.name, func(t *testing.T) {
			if test.change != nil {
				test.change(&test.view)
			}
			before := fmt.Sprint(test.view.Map)
			list := List(test.view)
			var kinds []Kind
			for _, p := range list {
				kinds = append(kinds, p.Kind)
				require.NotEmpty(t, p.Remedy)
			}
			require.Equal(t, test.want, kinds, list)
			require.Contains(t, fmt.Sprint(list), test.says)
			require.Equal(t, before, fmt.Sprint(test.view.Map), "a published map is never changed")
		})
	}
}
