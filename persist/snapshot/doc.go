// Package snapshot turns the data set into a stream in the RDB format, and back. It
// knows nothing of files or sockets, and a stream does not depend on the number of shards.
//
// # Writing
//
// One barrier makes the cut. From then on each shard saves its own keys into
// chunks: in slices on its loop, and ahead of the walk when a key is about to change. A
// chunk selects its own database, so chunks go out in any order. The goroutine that
// called Write sums the chunks and writes them. A large value is only frozen on its shard (see
// package frozen). That goroutine encodes it straight into the stream, one value at a time.
//
// When the queue is long the walks pause, which no client notices. The keys and pieces that are
// saved ahead of the walk cannot pause, so they go to a spill file. If that falls behind or is
// full, a snapshot for a file holds writers back, and any other is given up.
//
// # Loading
//
// The goroutine that called Load finds where each key ends, and copies its bytes
// into a batch for its shard. A goroutine for each shard decodes and inserts them.
package snapshot
