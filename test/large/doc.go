// Package large keeps writing to huge values of every type, on servers whose memory the kernel
// caps, through saves, AOF rewrites, full syncs, slot moves, restarts and crashes. Every copy must
// match a model, and no server may hold much more than its used_memory says.
//
// The values have a few megabytes, or under TEST_SOAK=1 a few hundred.
package large
