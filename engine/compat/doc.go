// Package compat knows what other servers put in their AOFs and replication streams, and what
// each of them takes in a stream of darter's. It has no I/O, and needs no engine.
//
// A [Replica] is what a replica is known to read. A primary asks it whether the data fits,
// and has a [Filter] look at the stream on its way there. Redis logs a command that it does not
// know and goes on, so only the primary can keep such a replica from differing unnoticed.
//
// [Translate] is for the other direction: the commands that only a replay meets.
package compat
