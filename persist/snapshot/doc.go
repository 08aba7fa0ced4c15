// Package snapshot turns the data set into a stream in the RDB format, and back. It
// knows nothing of files or sockets, and a stream does not depend on the number of shards.
//
// # Writing
//
// One barrier makes the cut. From then on each shard saves its own keys into
// chunks: in slices on its loop, and ahead of the walk when a key is about to change. A
// chunk selects its own database, so chunks go out in any order. A large value
// fills chunks of its own, which enter the queue together. The goroutine that
// called Write sums the chunks and writes them.
//
// The queue is bounded in two ways. When it is long the walks pause, which no
// client notices. Only when the keys saved ahead of the walk pile up are writers held back.
//
// # Loading
//
// The goroutine that called Load finds where each key ends, and copies its bytes
// into a batch for its shard. A goroutine for each shard decodes and inserts them.
package snapshot
