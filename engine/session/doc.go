// Package session turns a connection's bytes into batches, and their replies back into bytes.
// It knows nothing of tokens or values.
//
// A transport hands bytes (input.go) to a [Session], which lives on one [Loop]. The
// session plans all whole requests into a batch (plan.go), has the executor run it,
// and writes the replies when it is back (output.go). It has one batch in flight at a time.
// A loop takes many sessions through these steps together, as one turn (turn.go, advance.go).
//
// The planner keeps the queue of a MULTI, and EXEC puts the queued commands into
// the batch as one unit (transaction.go).
//
// A session has a [User], whose [Rules] the planner checks (user.go). They change
// only while all shards are held, and a batch that was planned before a change is
// checked again. A rate limit or a failed login delays the session (delay.go).
//
// What a session holds counts against the limits on memory (memory.go).
//
// In a cluster a command for another node is redirected (route.go), or handed to the
// [Forwarder] (forward.go).
//
// Two kinds of session have no socket. A [Pipe] is for a client in this process, and
// a [Replayer] applies the effects in an AOF or a replication stream.
package session
