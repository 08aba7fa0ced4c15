package layout

// Report is what a node tells Raft's leader, several times in each timeout.
type Report struct {
	Contact
	// Cluster is empty until the node has joined.
	Cluster string `json:"cluster,omitempty"`
	Process
	// Serial rises with each report of the process.
	Serial   uint64   `json:"serial"`
	Troubles Troubles `json:"troubles,omitzero"`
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
	// Moved is a move whose slots are held, and whole at the target. MoveFailed is one given up.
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
	Offset    int64  `json:"offset"`
	Keys      int64  `json:"keys"`
	// Durable says that the node's files gave it back all that it had before its restart.
	Durable bool `json:"durable,omitempty"`
}

// Intact reports whether the node has all that it ever acknowledged.
func (p Position) Intact() bool { return p.DataEpoch > 0 }
