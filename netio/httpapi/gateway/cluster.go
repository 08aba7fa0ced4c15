package gateway

import "github.com/darterdb/darter/engine/slot"

// Cluster is what HTTP and gRPC tell their clients of a cluster.
type Cluster interface {
	// Epoch returns the epoch of the node's map, or 0 if it has none.
	Epoch() uint64
	// Owners visits the primary of each group that has slots, and returns the epoch of that map.
	Owners(visit func(id, host string, port, httpPort int, slots *slot.Set)) uint64
}
