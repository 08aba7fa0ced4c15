package layout

// The versions of what nodes say to each other. A node uses something new only once
// Map.Protocol shows that every node knows it.
const (
	// FirstProtocol is that of a node which names none.
	FirstProtocol = 1
	// RegisteredStarts has each start of a node in the map, and swaps of nodes between groups.
	RegisteredStarts = 2
	// NewerFeatures has every node hold all of shard.Features.
	NewerFeatures = 3
	// Protocol is the version of this release.
	Protocol = NewerFeatures
)

// Process is one start of a node. The map records which start is the current one.
type Process struct {
	// Boot names the process. It begins with the number of starts that the node's folder has seen.
	Boot string `json:"boot,omitempty"`
	// Lock names the folder that the process keeps locked. Two with the same one cannot both be running.
	Lock string `json:"lock,omitempty"`
	// Version is the release. It is empty with FirstProtocol.
	Version  string `json:"version,omitempty"`
	Protocol int    `json:"protocol,omitempty"`
	// Founder says that it has no cluster-join, so that with an empty folder it would found a cluster.
	Founder bool `json:"founder,omitempty"`
}

// Speaks returns the process's version of the protocol.
func (p Process) Speaks() int { return max(p.Protocol, FirstProtocol) }

// Protocol returns the highest version that all nodes know, including those that are down.
func (m *Map) Protocol() int {
	lowest := Protocol
	for i := range m.Nodes {
		lowest = min(lowest, m.Nodes[i].Speaks())
	}
	return lowest
}

// Troubles is what is wrong with a node that is running. Each is empty, or a phrase for an operator.
type Troubles struct {
	// Disk is why the node cannot write its files.
	Disk string `json:"disk,omitempty"`
	// Overruled lists the node's own settings that the cluster's values override.
	Overruled string `json:"overruled,omitempty"`
	// Duplicate describes another process that has claimed the node's identity or address.
	Duplicate string `json:"duplicate,omitempty"`
}
