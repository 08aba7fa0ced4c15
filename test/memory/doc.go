// Package memory tests maxmemory, eviction and resident memory on the real binary.
package memory
