package layout

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestForgottenMemberCannotBecomePrimary(t *testing.T) {
	m := New("cluster", Policy{Mode: Majority}, Contact{ID: "primary"}, Process{Boot: "1"})
	m.Nodes = append(m.Nodes, Node{Contact: Contact{ID: "replica"}, Down: true})
	g := &m.Groups[0]
	g.SetQuorum(Quorum{[]string{"primary", "replica"}, Majority})
	require.NoError(t, m.Forget("replica"))
	require.Error(t, m.HandOver("replica"))
	g.Former, g.Primary, g.Lost = g.Primary, "", true
	require.Error(t, m.TakeOver("replica", "1", 0))
}
