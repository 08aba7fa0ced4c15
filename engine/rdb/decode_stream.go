package rdb

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

func (c *Cursor) id() stream.ID { return stream.ID{Ms: c.Length(), Seq: c.Length()} }

func rawID(raw []byte) stream.ID {
	if len(raw) != streamIDBytes {
		Failf("a stream ID has %d bytes", len(raw))
	}
	return stream.ID{Ms: binary.BigEndian.Uint64(raw), Seq: binary.BigEndian.Uint64(raw[8:])}
}

// entryVisitor is given each entry of a stream, whose fields alternate names and values.
type entryVisitor func(id stream.ID, fields [][]byte, startsNode bool)

func (d *Decoder) readStream(t Type) *stream.Stream {
	s := stream.New()
	d.walkNodes(d.in, d.in.Length(), func(id stream.ID, fields [][]byte, startsNode bool) {
		if err := s.Load(id, fields, startsNode); err != nil {
			fail(err)
		}
	})
	_, history := d.readHistory(t)
	if t == typeStream1 {
		history.Added = uint64(s.Len())
	}
	if err := s.SetHistory(history); err != nil {
		fail(err)
	}
	d.readGroups(t, s)
	return s
}

func (d *Decoder) walkNodes(in *Cursor, count uint64, visit entryVisitor) {
	var node nodeReader
	for range count {
		node.walk(rawID(in.string(&d.scratch)), in.string(&d.packScratch), visit)
	}
}

// readHistory also returns the stream's length, which some old servers saved wrongly.
func (d *Decoder) readHistory(t Type) (length uint64, history stream.History) {
	length = d.in.Length()
	history.LastID = d.in.id()
	if t != typeStream1 {
		d.in.id() // of the first entry
		history.MaxDeleted = d.in.id()
		history.Added = d.in.Length()
	}
	return length, history
}

// readGroups reads all that follows the history.
func (d *Decoder) readGroups(t Type, s *stream.Stream) {
	in := d.in
	var consumers []*stream.Consumer
	for range in.Length() {
		consumers = d.readConsumers(t, d.readGroup(t, s), consumers)
	}
	if t >= typeStream4 {
		d.readProducers(s)
	}
	if in.skipPrefix(activeTimesField) {
		setActiveTimes(consumers, in.string(&d.scratch))
	}
}

func (d *Decoder) readGroup(t Type, s *stream.Stream) *stream.Group {
	name := d.in.string(&d.scratch)
	g := s.AddGroup(name, d.in.id(), stream.Unknown)
	requireNew(g != nil, name)
	if t != typeStream1 {
		g.EntriesRead = int64(d.in.Length())
	} else {
		g.EntriesRead = s.AddedUpTo(g.LastID)
	}
	g.EntriesRead = max(g.EntriesRead, stream.Unknown)
	return g
}

// readConsumers reads a group's pending entries, then its consumers, each with the
// IDs that it owns, and then the released IDs. It appends the consumers.
func (d *Decoder) readConsumers(t Type, g *stream.Group, all []*stream.Consumer) []*stream.Consumer {
	in := d.in
	unowned := readPending(in)
	for range in.Length() {
		name := in.string(&d.scratch)
		owner := g.AddConsumer(name, in.Int(8))
		requireNew(owner != nil, name)
		owner.ActiveAt = owner.SeenAt
		if t >= typeStream3 {
			owner.ActiveAt = in.Int(8)
		}
		for range in.Length() {
			p, found := unowned.take(rawID(in.Take(streamIDBytes)))
			if !found {
				Failf("a consumer owns an entry that is not pending, or is another's")
			}
			p.Owner = owner
			g.Assign(p)
		}
		all = append(all, owner)
	}
	if t == typeStream5 {
		for range in.Length() {
			p, found := unowned.take(rawID(in.Take(streamIDBytes)))
			if !found {
				Failf("a released entry is not pending, or has a consumer")
			}
			g.Release(p.ID, p.Deliveries)
		}
	}
	if g.PendingCount() != len(unowned) {
		Failf("a pending entry comes twice, or has no consumer")
	}
	return all
}

// pendingList has a group's pending entries, in the order of their IDs, until their owners are known.
type pendingList []pendingEntry

type pendingEntry struct {
	id          stream.ID
	deliveredAt int64
	deliveries  uint64 // or taken
}

const taken = math.MaxUint64

func (p pendingEntry) compare(id stream.ID) int {
	return cmp.Or(cmp.Compare(p.id.Ms, id.Ms), cmp.Compare(p.id.Seq, id.Seq))
}

func readPending(in *Cursor) (list pendingList) {
	for range in.Length() {
		list = append(list, pendingEntry{rawID(in.Take(streamIDBytes)), in.Int(8), min(in.Length(), stream.MaxDeliveries)})
	}
	slices.SortFunc(list, func(a, b pendingEntry) int { return a.compare(b.id) })
	return list
}

// take returns an entry only once.
func (l pendingList) take(id stream.ID) (p stream.Pending, found bool) {
	at, found := slices.BinarySearchFunc(l, id, pendingEntry.compare)
	if !found || l[at].deliveries == taken {
		return p, false
	}
	p = stream.Pending{ID: id, DeliveredAt: l[at].deliveredAt, Deliveries: l[at].deliveries}
	l[at].deliveries = taken
	return p, true
}

// readProducers reads the window, each producer with its messages, and two counters.
func (d *Decoder) readProducers(s *stream.Stream) {
	in := d.in
	window := stream.Window{Seconds: int64(in.Length()), Messages: int64(in.Length())}
	if min(window.Seconds, window.Messages) < 1 || window.Seconds > stream.MaxWindow.Seconds || window.Messages > stream.MaxWindow.Messages {
		Failf("a stream remembers %d messages for %d seconds, which is out of range", window.Messages, window.Seconds)
	}
	// Redis saves these fields with every stream. Those that say nothing leave the stream as it was before Redis 8.6.
	local := LimitsOf[stream.Window](d)
	pinned := local != stream.Window{} && local != stream.DefaultWindow
	count := in.Length()
	if count > 0 || pinned || window != stream.DefaultWindow {
		s.SetWindow(window)
		s.Producers().Pinned = pinned
	}
	for range count {
		producer := in.string(&d.packScratch)
		for range in.Length() {
			s.Producers().Record(producer, in.string(&d.scratch), in.id())
		}
	}
	if added, duplicates := in.Length(), in.Length(); added > 0 || s.Producers() != nil {
		s.SetWindow(window)
		s.Producers().Added, s.Producers().Duplicates = added, duplicates
	}
}

func setActiveTimes(consumers []*stream.Consumer, times []byte) {
	for _, consumer := range consumers {
		var text []byte
		text, times, _ = bytes.Cut(times, []byte(" "))
		at, ok := resp.ParseInt(text)
		if !ok {
			Failf("a consumer's active time is %.40q", text)
		}
		consumer.ActiveAt = at
	}
}

// nodeReader reads the listpack of a stream's node:
//
//	live count, deleted count, count of names, the names, 0
//	for each entry: flags, ID less the node's (two numbers),
//	    the values for those names, or else a count and names with values,
//	    and how many listpack entries that was
type nodeReader struct {
	pack                    listpack
	names, fields           [][]byte
	nameDigits, fieldDigits []byte // the text of those that are integers
}

func (n *nodeReader) text(digits *[]byte) []byte {
	text, number := n.pack.entry()
	if text != nil {
		return text
	}
	start := len(*digits)
	*digits = strconv.AppendInt(*digits, number, 10)
	return (*digits)[start:]
}

func (n *nodeReader) walk(base stream.ID, data []byte, visit entryVisitor) {
	n.pack = openListpack(data)
	n.names = n.names[:0]
	n.nameDigits = n.nameDigits[:0]
	p := &n.pack
	live, deleted := p.integer(), p.integer()
	for range uint64(p.integer()) {
		n.names = append(n.names, n.text(&n.nameDigits))
	}
	p.integer()
	for started, sharing := false, false; p.more(); p.integer() {
		flags := p.integer()
		id := stream.ID{Ms: base.Ms + uint64(p.integer()), Seq: base.Seq + uint64(p.integer())}
		shares := flags&entrySameFields != 0
		n.readFields(shares)
		if flags&entryDeleted != 0 {
			deleted--
			continue
		}
		// A node shares the names of its first entry only. Were these not shared, a
		// few bytes of input could take memory for very long names over and over.
		visit(id, n.fields, !started || shares && !sharing)
		started, sharing = true, sharing || shares
		live--
	}
	if live != 0 || deleted != 0 {
		Failf("a stream's node miscounts its entries")
	}
}

func (n *nodeReader) readFields(sharesNames bool) {
	n.fields, n.fieldDigits = n.fields[:0], n.fieldDigits[:0]
	if sharesNames {
		for _, name := range n.names {
			n.fields = append(n.fields, name, n.text(&n.fieldDigits))
		}
		return
	}
	for range uint64(n.pack.integer()) {
		n.fields = append(n.fields, n.text(&n.fieldDigits), n.text(&n.fieldDigits))
	}
}

// A stream's entries come before its groups, but a digest and a rewrite need the groups first.
// The entries of a large stream therefore wait in a temporary file.

// setNodesAside passes over a stream's nodes, and calls a function that may later visit their entries, once.
func (d *Decoder) setNodesAside(then func(eachEntry func(visit entryVisitor))) {
	count := d.in.Length()
	nodes := &Cursor{}
	if d.in.streams {
		file := d.spoolStrings(count)
		defer file.Close()
		spooled := new(source)
		spooled.open(bufio.NewReaderSize(file, commandBytes))
		spooled.streams = true
		nodes = &spooled.Cursor
	} else {
		nodes.data = d.in.hold(func() {
			for range count {
				d.in.SkipString()
				d.in.SkipString()
			}
		})
	}
	then(func(visit entryVisitor) { d.walkNodes(nodes, count, visit) })
}

// spoolStrings moves some pairs of strings to a file that has no name, and returns it for reading.
func (d *Decoder) spoolStrings(pairs uint64) (written *os.File) {
	check := func(err error) {
		if err != nil {
			fail(fmt.Errorf("a large stream needs a temporary file: %w", err))
		}
	}
	// A server has room in its working directory, while the system's may be in memory.
	file, err := os.CreateTemp(".", "temp-stream-*")
	if err != nil {
		file, err = os.CreateTemp("", "darter-stream-*")
	}
	check(err)
	defer func() {
		if written == nil {
			file.Close()
		}
	}()
	check(os.Remove(file.Name()))
	e := Encoder{sink: func(data []byte) error {
		_, err := file.Write(data)
		check(err)
		return nil
	}}
	for range pairs {
		e.String(d.NextString())
		e.String(d.NextString())
	}
	e.drain()
	_, err = file.Seek(0, io.SeekStart)
	check(err)
	return file
}
