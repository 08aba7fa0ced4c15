package layout

// Report is what a node tells Raft's leader, several times in each timeout.
type Report struct {
	Contact
	// Cluster is empty until the node has joined.
	Cluster string `json:"cluster,omitempty"`
	Process
	// Registered says that it has seen itself in a map as its node's process.
	Registered bool `json:"registered,omitempty"`
	// Serial rises with each report of the process.
	Serial   uint64   `json:"serial"`
	Troubles Troubles `json:"troubles,omitzero"`
	Memory   Memory   `json:"memory,omitzero"`
	// Leaving says that it is shutting down, and would hand over first.
	Leaving bool `json:"leaving,omitempty"`
	// Seen is the epoch of the map that it has acted on. The rest is about its part in that map.
	Seen uint64 `json:"seen"`

	// Spare says that it is in no group there, and has dropped its keys.
	Spare bool `json:"spare,omitempty"`

	Position
	// InSync, from a primary, lists the replicas that keep up.
	InSync []string `json:"in_sync,omitempty"`
	// Settled is the last revision of the quorum that has all earlier writes.
	Settled uint64 `json:"settled,omitempty"`
	// HandedOver is the successor, once it has every write and no more are taken.
	HandedOver string `json:"handed_over,omitempty"`
	// Moved names a move whose slots are held, and have fully arrived at the target. MoveFailed names one
	// that was given up.
	Moved      uint64 `json:"moved,omitempty"`
	MoveFailed uint64 `json:"move_failed,omitempty"`
	// MovedKeys is how far the present move has come.
	MovedKeys int64 `json:"moved_keys,omitempty"`
}

// Position is how much of its group's writes a node has.
type Position struct {
	// DataEpoch is the epoch of the last primary whose takeover the node has reached.
	// It is 0 if the node has lost its state, or never had the group's.
	DataEpoch uint64 `json:"data_epoch,omitempty"`
	// StoredEpoch stands in for DataEpoch on a node whose keys came from its files. Those may
	// lack writes that it has acknowledged. It is 0 if the files do not say how far they came.
	StoredEpoch uint64 `json:"stored_epoch,omitempty"`
	Offset      int64  `json:"offset"`
	Keys        int64  `json:"keys"`
	// Durable says that the keys came from an AOF or a clean shutdown. It counts only among nodes that name no epoch.
	Durable bool `json:"durable,omitempty"`
}

// Intact reports whether the node has all that it ever acknowledged.
func (p Position) Intact() bool { return p.DataEpoch > 0 }

// KeysEpoch returns the epoch of the node's keys, whether they have been in memory or on disk. It is 0 if unknown.
func (p Position) KeysEpoch() uint64 { return max(p.DataEpoch, p.StoredEpoch) }
