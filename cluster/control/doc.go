// Package control keeps a node in touch with the cluster's map.
//
// At most five nodes are Raft's voters (consensus.go, transport.go). Raft's log holds whole
// maps. Its leader hears every node's reports, runs the planner on them, and commits what
// that returns (leader.go). The other nodes are not in Raft at all: each reports to the
// leader, gets new maps in reply, and keeps the latest in a file (member.go, files.go).
//
// Folders get copied, emptied and restored. So each start is registered in the map, and only
// that process counts (identity.go). A node that would found a cluster first listens for one
// that knows its address (founder.go). A voter that may have forgotten what it promised
// does not vote until that is harmless (files.go).
//
// The reply to a primary's report is also its lease. The lease runs from when the report
// was sent, and the leader checks that it still leads before it answers. So a leader
// that has waited a whole timeout since its election, and since its last grant, knows
// that no lease is left.
package control
