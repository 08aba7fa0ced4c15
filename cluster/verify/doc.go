// Package verify compares each replica's keys, and each node's AOF, with the primary's keys,
// while the cluster serves.
//
// # One position in the stream
//
// Each node of a group first waits for its turn to take a snapshot. Then the primary makes its
// cut, and in the same barrier puts a checkpoint into its stream. Each replica makes its cut on
// reaching that, and every node pins its AOF's files at its cut. So all the copies should be
// equal, overdue keys included, and clients have waited for one barrier only.
//
// The snapshots go to no file: they are digested as they are written (digest.go). An AOF is
// replayed into a scratch engine, some slots at a time, and digested likewise (aof.go).
//
// # Naming the keys
//
// A digest has a sum for each slot, and one for each bucket, which is a share of the keys by the
// hash of their names. Slots are what an operator knows, but one may hold any number of keys. So if
// copies differ there is a second round, in which they list the keys of some buckets that did.
//
// Any node can lead the comparison (group.go). Each answers for its own copies (serve.go).
package verify
