package engine

// AdjustChanges corrects the count of changes since the last save, which otherwise
// rises by one for each key that the command changes.
func (c *Call) AdjustChanges(by int) { c.host.stats.Changes += int64(by) }
