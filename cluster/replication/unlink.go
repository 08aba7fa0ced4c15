package replication

// StopFollowing ends a replica's link. Until the next Follow or Lead, Status says exactly how far that link came.
func (n *Node) StopFollowing() {
	n.changing.Lock()
	defer n.changing.Unlock()
	n.stopLink()
}
