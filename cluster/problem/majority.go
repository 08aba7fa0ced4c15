package problem

import "fmt"

func majorityOf(voters int) int { return voters/2 + 1 }

// majority finds whether Raft's majority is lost, or would be after one more failure.
func (c *cluster) majority(v View) []Problem {
	if !v.HasMajority {
		return []Problem{{LostMajority,
			fmt.Sprintf("No majority of the voters (%s) answers this node, so what it knows may be out of date.", c.name(c.Voters)),
			"Start the voters, or mend the network. If they are gone for good, see `darter cluster recover --force-majority`."}}
	}
	unwell := filter(c.Voters, func(id string) bool { return c.isDown(id) || c.byID[id].Troubles.Disk != "" })
	sound := len(c.Voters) - len(unwell)
	switch {
	case sound > majorityOf(len(c.Voters)):
		return nil
	case len(unwell) > 0:
		return []Problem{{FragileMajority,
			fmt.Sprintf("One more failure may lose the majority, with %d of %d voters down or failing: %s.", len(unwell), len(c.Voters), c.name(unwell)),
			"Start or repair those voters, or add nodes to take their votes. Stop no other voter until then."}}
	case !c.isSmall():
		return []Problem{{FragileMajority,
			fmt.Sprintf("One failure may lose the majority, since of %d nodes the only voters are: %s.", c.size, c.name(c.Voters)),
			"Three nodes must be up, have sound disks, and be reachable at the addresses that they announce. They then become voters by themselves."}}
	}
	return nil
}
