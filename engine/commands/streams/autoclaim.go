package streams

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

const (
	defaultClaims = 100
	maxClaims     = math.MaxInt64 / 16
	// looksPerClaim bounds the pending entries that one call looks at.
	looksPerClaim = 10
)

// autoClaim is an XAUTOCLAIM.
type autoClaim struct {
	claim
	start stream.ID
	count int64
}

func (cl *autoClaim) parse(c *command.Call) (err error) {
	cl.minIdle, err = integer(c, 4, resp.Error("ERR Invalid min-idle-time argument for XAUTOCLAIM"))
	if err != nil {
		return err
	}
	cl.count = defaultClaims
	cl.start, err = parseStart(c.Args[5])
	for i := 6; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "count") && i+1 < len(c.Args):
			i++
			cl.count, err = c.IntIn(i, 1, maxClaims, resp.Error("ERR COUNT must be > 0"))
		case c.Is(i, "justid"):
			cl.justID = true
		default:
			err = command.ErrSyntax
		}
	}
	return err
}

// scan writes the array of entries that it claims. It returns where the next scan
// starts, which is zero at the end, and the pending entries that have been deleted.
func (cl *autoClaim) scan() (next stream.ID, gone []stream.ID) {
	claimed, looks := startList(cl.call.Reply, 0), cl.count*looksPerClaim
	for p := range cl.group.Pending(nil, cl.start) {
		if looks == 0 || int64(claimed.length+len(gone)) == cl.count {
			next = p.ID
			break
		}
		looks--
		if entry, exists := cl.stream.Get(p.ID); !exists {
			gone = append(gone, p.ID)
		} else if cl.isDue(p) {
			cl.take(p, entry)
			claimed.added()
		}
	}
	claimed.end()
	return next, gone
}

func xautoclaim(c *command.Call) error {
	var cl autoClaim
	if err := cl.parse(c); err != nil {
		return err
	}
	if err := cl.open(c); err != nil {
		return err
	}
	if cl.mayDeliverMany(cl.count) {
		var due deliveries
		due.addClaims(cl.target, c.Args[3], cl.minIdle, cl.start, cl.count, !cl.justID)
		due.expect(c)
	}
	cl.claimant = cl.consumer(c.Args[3])

	w := c.Reply
	w.Array(3)
	mark := w.Mark()
	next, gone := cl.scan()
	w.Before(mark, func() { writeID(w, next) })
	w.Array(len(gone))
	for _, id := range gone {
		cl.forget(id)
		writeID(w, id)
	}
	return nil
}
