// Package stats has the engine's counters.
//
// Each shard has its own [Shard], which belongs to whoever holds that shard's token, so
// counting a command takes no atomic operation. Each event loop has its own [Traffic].
// A reader adds them up.
package stats
