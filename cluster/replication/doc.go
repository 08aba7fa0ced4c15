// Package replication keeps copies of the keys on other servers, darter or Redis,
// over Redis's PSYNC protocol.
//
// # The stream
//
// A primary consumes the engine's rounds (primary.go). It turns each round into a
// MULTI block at the end of its stream (stream.go). An offset counts the bytes of
// that stream, and an id names it. A replica keeps its primary's bytes as they
// came, so a chain of replicas, and a replica that is promoted, share the offsets.
// Promotion starts a new id and remembers the old one up to that offset
// (history.go), which is how a divergent tail is told from a shared past.
//
// # The two ends of a link
//
// On the serving end a replica is a client's session that a feed has taken over
// (replica.go). It gets the rest of the stream, or first a snapshot (sync.go). On the
// following end a goroutine connects (link.go), and applies whole blocks (follow.go).
//
// # Waiting
//
// Outside async mode a round is confirmed only when enough replicas have
// acknowledged it (quorum.go). The engine holds the replies meanwhile.
//
// # Positions
//
// In a cluster the files say which group, epoch and offset their keys have reached. A
// tracker works that out for each round before the AOF gets it (position.go).
//
// # Parts
//
// A Node has the history, the role and the lock. Its parts keep their own state under that lock:
// source (the primary's side), quorum, waits, replicaSet, link, failover and steering.
//
// # Locks
//
// Node.mu guards all state. It may be taken under the shards' tokens, so nothing waits
// for a shard while holding it. Node.changing orders the changes of role, which do wait.
package replication
