// Package network tests the real binary's connections: how they open and end, what
// becomes of bad and oversized input, and of clients that do not read.
package network
