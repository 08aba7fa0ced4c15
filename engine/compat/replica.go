package compat

import (
	"fmt"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
)

// Replica is what a replica reads: the newest format of snapshot, which also tells which commands it knows.
type Replica struct {
	Format rdb.Format
	// Darter says that it takes all that this release writes.
	Darter bool
}

// The kinds of replica that a greeting tells apart.
var (
	// Classic is Redis 7.0 and 7.2, Valkey 7 and 8, darter 0.1.0, and whatever says nothing of itself.
	Classic = Replica{Format: 11}
	Redis8  = Replica{Format: rdb.MaxVersion}
	Valkey9 = Replica{Format: rdb.ValkeyVersion}
	Darter  = Replica{Format: rdb.MaxVersion, Darter: true}
)

func (r Replica) String() string {
	if r.Format.Dialect() == rdb.Valkey {
		return "Valkey 9"
	}
	return fmt.Sprintf("a server that reads RDB up to version %d", r.Format)
}

// Lacks returns the features that the replica cannot hold.
func (r Replica) Lacks() shard.Features {
	if r.Darter {
		return 0
	}
	return shard.AllFeatures &^ r.Format.Holds()
}
