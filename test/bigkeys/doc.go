// Package bigkeys takes large values through restarts, syncs, slot moves, restores and imports, with real servers.
// TEST_SOAK=1 gives the values hundreds of megabytes.
package bigkeys
