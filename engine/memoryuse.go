package engine

// MemoryUse is the server's use of memory, in bytes, as of a tenth of a second ago at most.
type MemoryUse struct {
	// Used is what Limit applies to. Limit is maxmemory, or 0 for none.
	Used, Limit int64
	// Data is the keys' share of Used, and Expiring an estimate for those of them with a deadline.
	Data, Expiring int64
	// Policy is maxmemory-policy.
	Policy string
	// Full says that the server is over its limit, and has nothing to evict.
	Full bool
}
