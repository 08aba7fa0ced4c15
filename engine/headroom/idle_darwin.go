package headroom

// longestIdleRun is not known here, where ulimit -d does not limit mappings either.
func longestIdleRun() int64 { return 0 }
