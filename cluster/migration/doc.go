// Package migration moves the keys of some slots from one primary to another while both
// serve. It is replication of those slots: a snapshot of their keys, and then the
// effects on them.
//
// The source sends an RDB file and then frames, each a length of eight bytes and that
// many bytes of commands. Two lengths are questions instead, which the target answers
// with a line: an empty one, or what went wrong. The target runs all of it as writes of
// its own, so its AOF and its replicas get them too.
//
// Nothing here changes who owns a slot. Once Send has returned, the slots are held at
// both ends and whole at the target, and a change of the map does the rest. Whoever
// does not own them then calls Purge.
package migration

import "math"

const (
	// askApplied is answered when all before it has run.
	askApplied = math.MaxUint64 - iota
	// askSafe is the last frame, and is answered when the target's group has it all.
	askSafe
)
