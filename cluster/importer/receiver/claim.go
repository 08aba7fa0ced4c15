package receiver

import (
	"bytes"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	errNoClaim   = resp.Error("TRYAGAIN This connection has no claim, or the server's role, slots or keys have changed since")
	errNotServed = resp.Error("TRYAGAIN This node does not serve all of those slots")
	errTakenOver = resp.Error("ERR another darter import has taken over")

	// maxRuns is how many importers are remembered, so that one that was replaced stays out.
	maxRuns = 16
)

// claim is one connection's right to write some slots.
type claim struct {
	source        string
	slots, marked slot.Set
	flushes       uint64
}

func (r *receiver) source(c *engine.Exclusive) error {
	m, found := anyMark(c, servedSlots(c))
	if !found {
		return c.Reply.Null()
	}
	return c.Reply.String(m.source)
}

// claim replies with the position of each mark, which is empty if the keys are of no use.
func (r *receiver) claim(c *engine.Exclusive) error {
	slots, err := parseSlots(c.Args[4])
	served := servedSlots(c)
	switch {
	case err != nil:
		return err
	case slots.Len() == 0 || bytes.ContainsRune(c.Args[3], ' '):
		return resp.Error("ERR a claim needs a slot, and a source without spaces")
	case r.engine.Keyspace.Withheld() != 0:
		return resp.Error("ERR an import needs every node of the cluster to have been upgraded")
	case !covers(&served, &slots):
		return errNotServed
	}
	if err := r.admitRun(string(c.Args[2])); err != nil {
		return err
	}
	for id, other := range r.claims {
		rest := other.slots
		rest.RemoveAll(&slots)
		if rest != other.slots {
			delete(r.claims, id)
		}
	}
	held := &claim{source: string(c.Args[3]), slots: slots, marked: MarkedSlots(&slots, c.InCluster()), flushes: r.engine.Keyspace.Flushes()}
	r.claims[c.Session().ID] = held
	r.setImporting(c, true)

	// Outside a cluster, a source that has resharded since may have left marks at other slots.
	slots.RemoveAll(&held.marked)
	if err := deleteMarks(c, &slots); err != nil {
		return err
	}
	var name []byte
	var useless slot.Set
	c.Reply.Array(held.marked.Len())
	for s := range Each(&held.marked) {
		name = AppendMarkName(name[:0], s)
		m, _ := readMark(c, name)
		// A mark that is older than the process may have come from its files. Keys whose
		// time was up were then left out, though the source may have extended them.
		// On a node that has loaded no mark, it came with a slot.
		if m.source != held.source || r.mayHaveLoadedMarks && m.setAt < r.startedAt {
			m.position = ""
			useless.Add(s)
		}
		c.Reply.String(m.position)
	}
	return newReplay(c).setMarks(&useless, mark{c.Now, held.source, ""})
}

// admitRun lets an importer that has not been seen before replace the present one.
func (r *receiver) admitRun(run string) error {
	switch at := slices.Index(r.runs, run); {
	case at < 0:
		r.runs = append(r.runs[max(len(r.runs)-maxRuns, 0):], run)
		clear(r.claims)
	case at < len(r.runs)-1:
		return errTakenOver
	}
	return nil
}

func (r *receiver) claimOf(c *engine.Exclusive) (*claim, error) {
	held := r.claims[c.Session().ID]
	if held == nil || held.flushes != r.engine.Keyspace.Flushes() {
		return nil, errNoClaim
	}
	return held, nil
}

func (r *receiver) end(c *engine.Exclusive) error {
	held, err := r.claimOf(c)
	if err != nil {
		return err
	}
	delete(r.claims, c.Session().ID)
	if err := deleteMarks(c, &held.marked); err != nil {
		return err
	}
	_, found := anyMark(c, servedSlots(c))
	r.setImporting(c, found)
	return c.Reply.OK()
}

func deleteMarks(c *engine.Exclusive, slots *slot.Set) error {
	var names [][]byte
	for s := range Each(slots) {
		name := AppendMarkName(nil, s)
		if _, found := readMark(c, name); found {
			names = append(names, name)
		}
	}
	return newReplay(c).delete(names)
}
