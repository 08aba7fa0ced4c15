// Package importer is darter import, which moves a live Redis or Valkey into a darter server or cluster.
//
// Its parts, from the bottom up:
//
//	remote    URLs, connections, and where a service's primaries are
//	psync     a primary's snapshot and stream
//	paged     compares one large value, a page at a time
//	receiver  the command IMPORT, on the target
//
// A job (job.go) first reports on both ends (report.go). It then has one follower for each primary of the
// source (follower.go), which copies a snapshot (copy.go) and applies the stream (apply.go). A cutover
// (cutover.go) compares the two ends (compare.go), and ends the import.
//
// # Each write once
//
// The importer keeps nothing on disk. The target records a position in the source's stream with each
// batch, in marks that package receiver explains. After any failure a follower reads the marks again,
// goes back to the earliest, and leaves out each command whose slot is already past it. If the stream no
// longer goes back so far, it deletes the keys of its slots and copies them again.
package importer
