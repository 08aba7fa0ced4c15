// Package cluster makes a server one node of a cluster that runs itself.
//
// The sub-packages, from the bottom up:
//
//	layout       the map: nodes, groups, slots, moves
//	planner      the next map, as a pure function of the nodes' reports
//	problem      what is wrong with the cluster, as a pure function of the map
//	role         what a node does about the map, as a pure step function
//	bus          connections and calls between nodes
//	gossip       finding nodes, and suspecting them
//	control      Raft, reports and leases: how a node gets the map
//	replication  a primary and its replicas
//	migration    the keys of some slots, from one primary to another
//	census       the keys in each slot, counted in the background
//
// And those that build on this one:
//
//	relay        PUBLISH, from any node to all
//	proxy        clients' commands, to the nodes that own their keys
//	importer     darter import: the keys of a live Redis or Valkey, into a server or a cluster
//	sentinel     the answers of a Sentinel, for a cluster of one group
//
// This package acts on the map. One goroutine (agent.go) carries out what package role
// decides (actions.go), brings the server's routing (routing.go) and moves (moves.go) into
// line, and says in its reports what it has done.
package cluster
