package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

type setIDRequest struct {
	last       stream.ID
	maxDeleted stream.ID // zero leaves it as it is
	added      int64
	hasAdded   bool
}

func parseSetID(c *command.Call) (r setIDRequest, err error) {
	r.last, err = parseID(c.Args[2])
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch hasValue := i+1 < len(c.Args); {
		case hasValue && c.Is(i, "entriesadded"):
			r.hasAdded = true
			r.added, err = nonNegative(c, i+1, resp.Error("ERR entries_added must be positive"))
		case hasValue && c.Is(i, "maxdeletedid"):
			r.maxDeleted, err = parseID(c.Args[i+1])
			if err == nil && r.last.Less(r.maxDeleted) {
				err = resp.Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			err = command.ErrSyntax
		}
	}
	return r, err
}

func xsetid(c *command.Call) error {
	r, err := parseSetID(c)
	if err != nil {
		return err
	}
	t, err := editExistingStream(c)
	if err != nil {
		return err
	}
	history := t.stream.History()
	switch newest, _ := t.stream.Last(); {
	case r.last.Less(history.MaxDeleted):
		return resp.Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")
	case r.last.Less(newest.ID):
		return resp.Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	case r.hasAdded && r.added < int64(t.stream.Len()):
		return resp.Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
	}
	history.LastID = r.last
	if r.hasAdded {
		history.Added = uint64(r.added)
	}
	if !r.maxDeleted.IsZero() {
		history.MaxDeleted = r.maxDeleted
	}
	if err := t.stream.SetHistory(history); err != nil {
		return err
	}
	t.touchInternal()
	return c.Reply.OK()
}
