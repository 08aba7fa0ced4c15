package engine

// Libraries are the function libraries, which are part of the data set.
type Libraries interface {
	// LibrarySources returns the source of each. Under a shard's token they are
	// those at that place in the order.
	LibrarySources() []string
	// LoadLibrary adds or replaces one, and FlushLibraries drops all. Call them with
	// all shards held.
	LoadLibrary(source string) error
	FlushLibraries()
}
