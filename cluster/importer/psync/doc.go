// Package psync reads a primary's snapshot and stream, as a replica that holds no keys.
//
// A Stream keeps the latest bytes in a ring, and connects again by itself. Its reader may go
// back within the ring, as it must when the target has lost writes in a failover.
package psync
