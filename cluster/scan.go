package cluster

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/keys"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// CLUSTERSCAN goes through the slots in order. Keys are not indexed by slot, so it makes one pass
// over a node's keys for each run of slots that the node has, and returns those that are in the run.
//
// A cursor is PROCESS.LAST-{TAG}-POSITION. The tag is in the run's first slot, so clients route the
// cursor as they would a key. A position means something only to the process that gave it. Any other starts
// the run again, which may repeat keys but misses none. A cursor that starts a run is 0-{TAG}-0.

// maxSkippedKeys bounds how many keys one call reads, beyond its COUNT, to make up for those outside its run.
const maxSkippedKeys = 10_000

const errBadCursor = resp.Error("ERR Invalid cursor")

// scanProcess tells this process's cursors from those of others.
var scanProcess = rand.Text()[:8]

// scanCursor is a pass that is under way.
type scanCursor struct {
	slot.Range
	position uint64
}

func (cursor scanCursor) String() string {
	return fmt.Sprintf("%s.%d-{%s}-%d", scanProcess, cursor.Last, slot.TagFor(cursor.First), cursor.position)
}

// startOfRun returns the cursor that starts at a slot, or "0" if that is past the last one wanted.
func startOfRun(first slot.Slot, wanted slot.Range) string {
	if first > wanted.Last {
		return "0"
	}
	return "0-{" + slot.TagFor(first) + "}-0"
}

func parseScanCursor(text []byte) (scanCursor, error) {
	origin, rest, _ := strings.Cut(string(text), "-{")
	_, digits, _ := strings.Cut(rest, "}-")
	position, err := strconv.ParseUint(digits, 10, 64)
	if err != nil {
		return scanCursor{}, errBadCursor
	}
	cursor := scanCursor{Range: slot.Range{First: slot.Of(text), Last: slot.Count - 1}}
	if end, own := strings.CutPrefix(origin, scanProcess+"."); own {
		last, err := strconv.ParseUint(end, 10, 16)
		if err != nil || slot.Slot(last) < cursor.First {
			return scanCursor{}, errBadCursor
		}
		cursor.Last, cursor.position = slot.Slot(last), position
	}
	return cursor, nil
}

// scanOptions are those of SCAN, and SLOT.
type scanOptions struct {
	command.ScanArgs
	slots slot.Range // all, or that of SLOT
}

func parseScanOptions(c *engine.Call) (o scanOptions, err error) {
	o.slots.Last = slot.Count - 1
	asScan := command.Call{Args: [][]byte{c.Args[0], []byte("0")}}
	for i := 2; i < len(c.Args); i += 2 {
		if !c.Is(i, "slot") || i+1 == len(c.Args) {
			asScan.Args = append(asScan.Args, c.Args[i:min(i+2, len(c.Args))]...)
			continue
		}
		if o.slots.First == o.slots.Last {
			return o, resp.Error("ERR SLOT option can only be specified once")
		}
		only, err := slotArg(c, i+1)
		if err != nil {
			return o, err
		}
		o.slots = slot.Range{First: only, Last: only}
	}
	o.ScanArgs, err = asScan.ScanArgs(1)
	if err == nil && o.Type != nil && command.KindNamed(o.Type) == shard.None {
		err = resp.Errorf("ERR unknown type name '%s'", o.Type)
	}
	return o, err
}

func slotArg(c *engine.Call, i int) (slot.Slot, error) {
	n, err := c.IntIn(i, 0, slot.Count-1, resp.Error("ERR Invalid or out of range slot"))
	return slot.Slot(n), err
}

// wanted returns the slots that may have keys to return. If there are none, its First is past its Last.
func (o *scanOptions) wanted() slot.Range {
	literal := o.Pattern
	if special := bytes.IndexAny(literal, `*?[\`); special >= 0 {
		literal = literal[:special]
	}
	isOneKey, hasTag := len(literal) == len(o.Pattern), len(slot.Tag(literal)) < len(literal)
	if o.Pattern == nil || !isOneKey && !hasTag {
		return o.slots
	}
	only := slot.Of(literal)
	return slot.Range{First: max(o.slots.First, only), Last: min(o.slots.Last, only)}
}

func clusterScan(c *engine.Call) error {
	o, err := parseScanOptions(c)
	if err != nil {
		return err
	}
	wanted, mark, found := o.wanted(), c.Reply.Mark(), 0
	replyWith := func(next string) error {
		return c.Reply.Before(mark, func() {
			c.Reply.Array(2)
			c.Reply.String(next)
			c.Reply.Array(found)
		})
	}
	if c.Is(1, "0") {
		return replyWith(startOfRun(wanted.First, wanted))
	}
	cursor, err := parseScanCursor(c.Args[1])
	switch {
	case err != nil:
		return err
	case cursor.First < o.slots.First || cursor.First > o.slots.Last:
		return resp.Error("ERR Cursor slot mismatch with SLOT argument")
	case cursor.First < wanted.First || cursor.First > wanted.Last:
		return replyWith(startOfRun(max(cursor.First, wanted.First), wanted))
	}

	// A run only shrinks during its pass. The slots that have left it get a pass of their own.
	local := readableSlots(c.Engine.Routing(), cursor.First)
	cursor.Last = endOfRun(local, cursor.First, min(cursor.Last, wanted.Last))
	share := max(local.Len()/int(cursor.Last-cursor.First+1), 1)
	count := min(o.Count*share, o.Count+maxSkippedKeys)

	kind := command.KindNamed(o.Type)
	cursor.position = keys.Walk(c, cursor.position, count, func(key []byte, itsKind shard.Kind) {
		s := slot.Of(key)
		if cursor.First <= s && s <= cursor.Last && o.Matches(key) && (o.Type == nil || itsKind == kind) {
			c.Reply.Bulk(key)
			found++
		}
	})
	if cursor.position == 0 {
		return replyWith(startOfRun(cursor.Last+1, wanted))
	}
	return replyWith(cursor.String())
}

// readableSlots returns the slots that this node has as it has one for which a command was admitted.
func readableSlots(routing *admission.Routing, admitted slot.Slot) *slot.Set {
	if routing.Served.Has(admitted) {
		return &routing.Served
	}
	return &routing.Copied
}

func endOfRun(slots *slot.Set, first, limit slot.Slot) slot.Slot {
	last := first
	for last < limit && slots.Has(last+1) {
		last++
	}
	return last
}
