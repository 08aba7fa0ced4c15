package table

// Presize splits the segments as far as growing to a number of keys is sure to.
// Done early, it spares those keys the moves.
func (t *Table) Presize(keys uint64) {
	var depth uint8
	for keys>>depth > splitAt+splitAt/16 && depth < maxDepth {
		depth++
	}
	t.Reserve(0)
	for at := Position(0); at < End; at = at.after(depth) {
		for hash := at.hash(); t.owners[hash>>t.shift].depth < depth; {
			t.split(hash)
		}
	}
}
