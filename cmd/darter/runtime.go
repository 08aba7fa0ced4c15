package main

import (
	"os"
	"runtime"
)

// tuneRuntime sets the Go runtime up for a server, unless the environment has.
func tuneRuntime(shards int) {
	if os.Getenv("GOMAXPROCS") == "" {
		// A loop keeps its processor while it waits for the network, so everything
		// else needs one of its own.
		runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), shards+1))
	}
}
