package role

import "github.com/darterdb/darter/cluster/layout"

// Action is one thing for the server to do. Each is complete before the next Step.
type Action interface{ action() }

type (
	// StopFollowing ends the link to the primary. The stream's status stays as the link left it.
	StopFollowing struct{}

	// Fence has the server take writes from no one, and ends its moves and any freeze.
	Fence struct{}

	// Follow makes it a replica of a group's primary.
	Follow struct{ Group *layout.Group }

	// Lead makes it a group's primary.
	Lead struct {
		Group *layout.Group
		// Starts names the process of each node whose acknowledgements count. If it is nil, any do.
		Starts map[string]string
	}

	// SetQuorum gives a primary the group's present members, and their processes.
	SetQuorum Lead

	// Freeze holds a primary's writes for a handover.
	Freeze struct{}

	// Thaw lets them go on.
	Thaw struct{}

	// DropKeys empties the server, and its files.
	DropKeys struct{}

	// DropStream forgets where in a replication stream the server was.
	DropStream struct{}
)

func (StopFollowing) action() {}
func (Fence) action()         {}
func (Follow) action()        {}
func (Lead) action()          {}
func (SetQuorum) action()     {}
func (Freeze) action()        {}
func (Thaw) action()          {}
func (DropKeys) action()      {}
func (DropStream) action()    {}
