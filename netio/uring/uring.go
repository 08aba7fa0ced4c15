// Package uring sends on many sockets with one system call, through Linux's io_uring.
//
// No send ever waits for room, so all have ended when that call returns. The kernel then
// holds no buffer and no descriptor, and the caller may reuse or close either.
package uring

// MaxSends is how many one call takes.
const MaxSends = 256

// Send is some bytes for a socket, and what became of them.
type Send struct {
	FD   int
	Data []byte
	// Sent and Err are as from sendto(2) on a socket that does not block.
	Sent int
	Err  error
}
