package streams

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

// claim is how XCLAIM or XAUTOCLAIM takes entries over.
type claim struct {
	target
	claimant    *stream.Consumer
	minIdle     int64
	deliveredAt int64
	deliveries  int64 // negative counts one more, unless justID
	justID      bool
}

func (cl *claim) open(c *command.Call) (err error) {
	cl.deliveredAt, cl.deliveries = c.Now, -1
	cl.target, err = editGroup(c, c.Args[1], c.Args[2])
	if err == nil && cl.group == nil {
		err = errNoKeyOrGroup(c.Args[1], c.Args[2])
	}
	return err
}

func (cl *claim) isDue(p stream.Pending) bool {
	return p.Owner == nil || since(cl.call, p.DeliveredAt) >= cl.minIdle
}

// take gives an entry to the claimant, and writes it.
func (cl *claim) take(p stream.Pending, entry stream.Entry) {
	if cl.deliveries >= 0 {
		p.Deliveries = uint64(cl.deliveries)
	} else if !cl.justID {
		p.Redeliver()
	}
	p.Owner, p.DeliveredAt = cl.claimant, cl.deliveredAt
	cl.claimant.ActiveAt = cl.call.Now
	cl.assign(p)
	if cl.justID {
		writeID(cl.call.Reply, p.ID)
	} else {
		writeEntry(cl.call.Reply, entry)
	}
}

// integer reads argument i, with an error of its own.
func integer(c *command.Call, i int, failure error) (int64, error) {
	return c.IntIn(i, math.MinInt64, math.MaxInt64, failure)
}

// namedClaim is an XCLAIM.
type namedClaim struct {
	claim
	force  bool
	lastID stream.ID
}

func (cl *namedClaim) parseOptions(c *command.Call, first int) (err error) {
	for i := first; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "force"):
			cl.force = true
		case c.Is(i, "justid"):
			cl.justID = true
		case hasValue && c.Is(i, "idle"):
			i++
			cl.deliveredAt, err = integer(c, i, resp.Error("ERR Invalid IDLE option argument for XCLAIM"))
			cl.deliveredAt = c.Now - cl.deliveredAt
		case hasValue && c.Is(i, "time"):
			i++
			cl.deliveredAt, err = integer(c, i, resp.Error("ERR Invalid TIME option argument for XCLAIM"))
		case hasValue && c.Is(i, "retrycount"):
			i++
			cl.deliveries, err = integer(c, i, resp.Error("ERR Invalid RETRYCOUNT option argument for XCLAIM"))
		case hasValue && c.Is(i, "lastid"):
			i++
			cl.lastID, err = parseID(c.Args[i])
		default:
			err = resp.Errorf("ERR Unrecognized XCLAIM option '%s'", c.Args[i])
		}
	}
	// A client's clock may differ from ours, so a time out of range is not an error.
	if cl.deliveredAt < 0 || cl.deliveredAt > c.Now {
		cl.deliveredAt = c.Now
	}
	return err
}

func xclaim(c *command.Call) error {
	var cl namedClaim
	err := cl.open(c)
	if err != nil {
		return err
	}
	cl.minIdle, err = integer(c, 4, resp.Error("ERR Invalid min-idle-time argument for XCLAIM"))
	if err != nil {
		return err
	}
	ids, _ := parseIDs(make([]stream.ID, 0, usualIDs), c.Args[5:]) // the options start where the IDs fail
	if err := cl.parseOptions(c, 5+len(ids)); err != nil {
		return err
	}
	if cl.group.LastID.Less(cl.lastID) {
		cl.group.LastID = cl.lastID
		cl.recordPosition()
	}
	cl.claimant = cl.consumer(c.Args[3])
	claimed := startList(c.Reply, 0)
	for _, id := range ids {
		entry, exists := cl.stream.Get(id)
		switch p, pending := cl.group.Find(id); {
		case !exists:
			cl.forget(id)
		case pending && cl.isDue(p):
			cl.take(p, entry)
			claimed.added()
		case !pending && cl.force:
			cl.take(stream.Pending{ID: id, Deliveries: 1}, entry)
			claimed.added()
		}
	}
	claimed.end()
	if claimed.length > 0 && cl.deliveredAt < c.Now {
		cl.wakeClaimers()
	}
	return nil
}
