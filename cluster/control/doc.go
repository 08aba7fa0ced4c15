// Package control keeps a node in touch with the cluster's map.
//
// At most five nodes are Raft's voters (consensus.go, transport.go). Raft's log holds whole
// maps. Its leader hears every node's reports, runs the planner on them, and commits what
// that returns (leader.go). The other nodes are not in Raft at all: each reports to the
// leader, gets new maps in reply, and keeps the latest in a file (member.go, state.go).
//
// The reply to a primary's report is also its lease. The lease runs from when the report
// was sent, and the leader checks that it still leads before it answers. So a leader
// that has waited a whole timeout since its election, and since its last grant, knows
// that no lease is left.
package control
