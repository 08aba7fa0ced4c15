// Package limits goes past the limits of docs/limits.md on a server whose memory the
// kernel caps, so that a refusal which comes too late ends the server and the test.
// The limits of the protocol and of slow clients are tried in test/network.
package limits
