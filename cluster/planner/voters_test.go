package planner

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestALeaderYieldsBeforeItLosesItsVote(t *testing.T) {
	for name, change := range map[string]func(*sized){
		"shutting down, in a handover": func(c *sized) { c.Nodes[0].Leaving, c.Groups[0].Successor = true, "1" },
		"draining":                     func(c *sized) { c.Nodes[0].Draining = true },
	} {
		c, voters := newSized("aa", []int64{0, 0}, []string{"0", "1"}), []string{"0", "1"}
		change(c)
		require.Equal(t, VoterChange{Lead: "1"}, Voters(c.Map, voters, "0", c.seen, 0), name)
		require.Equal(t, VoterChange{Remove: "0"}, Voters(c.Map, voters, "1", c.seen, 0), name)
	}
}
