// Package snapshots tests snapshot streams on servers that run in the test's own
// process, so that a test decides how fast a stream is taken, and exchanges
// snapshots and DUMP payloads with a real Redis.
package snapshots
