// Package darterv1 is the gRPC interface: darter.proto, and what `make proto` makes of it.
package darterv1

// EpochHeader carries the epoch of a node's map, in each of its replies.
const EpochHeader = "Darter-Epoch"
