//go:build !race

package harness

// Race reports whether the tests, and so the server, run under the race detector.
const Race = false
