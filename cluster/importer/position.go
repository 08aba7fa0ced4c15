package importer

import (
	"fmt"

	"github.com/darterdb/darter/cluster/importer/psync"
)

// position is what a mark says. Its text is empty while the keys are at no position.
type position struct {
	// shard sums up the slots that the source's primary had.
	shard uint32
	psync.Position
	// db is the database that the stream has selected there.
	db int
}

func (p position) String() string { return fmt.Sprint(p.shard, " ", p.ID, " ", p.Offset, " ", p.db) }

func parsePosition(text string) (p position, valid bool) {
	_, err := fmt.Sscan(text, &p.shard, &p.ID, &p.Offset, &p.db)
	return p, err == nil
}
