package engine

import (
	"math"
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// A primary in a cluster answers only while it is sure that it has no successor. Its
// tenure is checked after a batch has run, since the process may have stood still before.

var tenureOver = &Doubt{
	Writers: resp.Error("UNCONFIRMED The outcome of the write is unknown: this node has lost touch with the cluster."),
	Readers: resp.Error("CLUSTERDOWN The cluster is down"),
}

// NeedTenure says whether replies from the keys depend on the tenure, from the call's
// place on. The call must hold all shards.
func (c *Call) NeedTenure(on bool) { c.Engine.needsTenure = on }

// SetTenure says until when the server may answer as a primary. Any goroutine may call it.
func (e *Engine) SetTenure(until time.Time) {
	if until.IsZero() {
		e.tenure.Store(math.MinInt64)
	} else {
		e.tenure.Store(int64(pace.At(until)))
	}
}

func (c *Call) outOfTenure() bool {
	return c.host.shard != nil && c.Engine.needsTenure && int64(pace.Now()) >= c.Engine.tenure.Load()
}
