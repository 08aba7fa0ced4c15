package problem

import (
	"fmt"
	"maps"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// troubleKinds says how each trouble is told. A message takes the nodes, and then what they report.
var troubleKinds = []struct {
	kind            Kind
	text            func(layout.Troubles) string
	message, remedy string
}{
	{FailingDisk, func(t layout.Troubles) string { return t.Disk },
		"Files cannot be written on %s: %s.",
		"Free some space or repair the disk; the server log there names the file. Or drain the node and replace it."},
	{Duplicate, func(t layout.Troubles) string { return t.Duplicate },
		"Two processes claim to be %s: %s.",
		"Stop the one that should not run. A new node needs an empty dir, an address of its own and cluster-join."},
	{OverruledSetting, func(t layout.Troubles) string { return t.Overruled },
		"The cluster overrules what %s started with: %s.",
		"To change the cluster's value, use CONFIG SET or `darter cluster scale`; cluster-node-timeout cannot change. " +
			"To keep it, correct the node's flags or file, and then restart it or CONFIG SET the cluster's value on it."},
}

// troubles lists what the running nodes say of themselves. Nodes that say the same share a problem.
func troubles(nodes []layout.Node) (list []Problem) {
	for _, t := range troubleKinds {
		addresses := map[string][]string{}
		for _, n := range nodes {
			if text := t.text(n.Troubles); text != "" && !n.Down {
				addresses[text] = append(addresses[text], n.Address())
			}
		}
		for _, text := range slices.Sorted(maps.Keys(addresses)) {
			list = append(list, Problem{t.kind, fmt.Sprintf(t.message, join(addresses[text]), text), t.remedy})
		}
	}
	return list
}
