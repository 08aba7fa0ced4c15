package rounds

// Consumer takes the engine's effects, a round at a time.
type Consumer interface {
	// Append is called for one round at a time, in order. Later rounds queue while it runs.
	// It must see to it that each round is confirmed, then or later.
	Append(round *Round)
}

// Batcher is a consumer that takes all of its queue at once, as for a group commit.
type Batcher interface {
	Consumer
	// AppendAll is called in place of Append. It must not keep the slice.
	AppendAll(rounds []*Round)
}

// Stamper is a consumer that needs to know where the observer stood at the end of each round.
// It cannot ask when it gets the round, since the observer may have gone on by then.
type Stamper interface {
	Consumer
	// Stamp returns the value for Round.Stamp. It is called on the collector's goroutine,
	// right after the observer has seen the round.
	Stamp() string
}

// IndexReader is a consumer that reads Round.Index. The shards work out the slots
// of their effects only while one is attached.
type IndexReader interface {
	Consumer
	// ReadsIndex only marks the type.
	ReadsIndex()
}

func readsIndex(consumer Consumer) bool {
	_, reads := consumer.(IndexReader)
	return reads
}
