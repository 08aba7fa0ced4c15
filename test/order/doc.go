// Package order tests the shared order: that shards agree on one history and one
// clock, and that replies wait for the log. It runs the engine and its event loops
// in the test's own process, where it can attach a log, and is meant for -race.
package order
