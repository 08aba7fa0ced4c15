package stream

import (
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
)

// Image is a stream as it was at one moment, for saving. Its long lists are read once, a piece
// at a time, and in this order: the nodes; for each group its pending entries, the IDs that
// each consumer owns, and the released IDs; and each producer's messages. The counts say when
// a list ends. A read that finds nothing means that the snapshot was given up.
type Image struct {
	Len, Nodes int
	First      ID
	History    History
	Groups     []GroupImage

	// Window and the two counts are those of [Producers], or the default and zeros.
	Window            Window
	Added, Duplicates uint64
	Producers         []ProducerImage

	next func() (piece []byte, found bool)
}

// GroupImage is a [Group] in an image.
type GroupImage struct {
	Name              []byte
	LastID            ID
	EntriesRead       int64
	Pending, Released int
	Consumers         []ConsumerImage
}

// ConsumerImage is a [Consumer] in an image.
type ConsumerImage struct {
	Name             []byte
	SeenAt, ActiveAt int64
	Pending          int
}

// ProducerImage is a [Producer] in an image.
type ProducerImage struct {
	Name     []byte
	Messages int
}

// lister takes an image's next piece, and the place for its number.
type lister func(data []byte, number *frozen.Piece)

// View returns an image that is valid until the stream changes.
func (s *Stream) View() *Image {
	pieces := make([][]byte, 0, s.nodes.count)
	image := s.image(func(data []byte, _ *frozen.Piece) { pieces = append(pieces, data) })
	image.next = func() ([]byte, bool) {
		piece := pieces[0]
		pieces = pieces[1:]
		return piece, true
	}
	return image
}

// Freeze returns an image that another goroutine may read while the stream changes.
// It takes a time that follows the pages, the consumers and the producers.
func (s *Stream) Freeze(pieces *frozen.Value) *Image {
	count := s.nodes.count
	s.meter.frozen = pieces
	for g := range s.Groups(nil) {
		g.meter.frozen = pieces
		count += len(g.pending.pages) + len(g.released.pages)
		for c := range g.Consumers(nil) {
			count += len(c.pending.pages)
		}
	}
	if s.producers != nil {
		s.producers.meter.frozen = pieces
		count += s.producers.Len()
	}
	for _, page := range s.nodes.pages {
		for i := range page.items {
			if n := &page.items[i].value; n.sharing == endsBundle {
				n.sharing = endsFrozenBundle
			}
		}
	}
	pieces.Expect(count)
	image := s.image(func(data []byte, number *frozen.Piece) { *number = pieces.Add(data) })
	image.next = pieces.Next
	return image
}

func (s *Stream) image(list lister) *Image {
	first, _ := s.First()
	image := &Image{Len: s.length, Nodes: s.NodeCount(), First: first.ID, History: s.history, Window: DefaultWindow}
	// A node without entries has had a change since it was last frozen, so it has no number to replace.
	for _, page := range s.nodes.pages {
		for i := range page.items {
			if n := &page.items[i].value; n.live > 0 {
				list(n.data, &n.piece)
			}
		}
	}
	for g := range s.Groups(nil) {
		image.Groups = append(image.Groups, g.image(list))
	}
	if ps := s.producers; ps != nil {
		image.Window, image.Added, image.Duplicates = ps.window, ps.Added, ps.Duplicates
		image.Producers = make([]ProducerImage, 0, ps.Len())
		for p := range ps.all() {
			image.Producers = append(image.Producers, ProducerImage{p.name, len(p.entries)})
			list(p.queue, &p.piece)
		}
	}
	return image
}

func (g *Group) image(list lister) GroupImage {
	listPages(&g.pending, list)
	consumers := make([]ConsumerImage, 0, g.consumers.count)
	for c := range g.Consumers(nil) {
		consumers = append(consumers, ConsumerImage{c.name, c.SeenAt, c.ActiveAt, c.pending.count})
		listPages(&c.pending, list)
	}
	listPages(&g.released, list)
	return GroupImage{g.name, g.LastID, g.EntriesRead, g.pending.count, g.released.count, consumers}
}

// listPages lists the memory of items that have no pointers. An empty page has had a change, and so has no number.
func listPages[K key[K], V any](s *sorted[K, V], list lister) {
	for i := range s.pages {
		if p := &s.pages[i]; len(p.items) > 0 {
			list(bytesOf(p.items), &p.piece)
		}
	}
}

func bytesOf[T any](items []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(items))), len(items)*sizeOf[T]())
}

// readPage visits the items of the next piece, which listPages has listed, and returns how many there were.
func readPage[K key[K], V any](image *Image, visit func(K, V)) int {
	var items [pageItems]item[K, V]
	piece, _ := image.next()
	count := copy(bytesOf(items[:]), piece) / sizeOf[item[K, V]]()
	for _, it := range items[:count] {
		visit(it.key, it.value)
	}
	return count
}

// ReadPending visits some of a group's pending entries, which come without their owners, and returns how many.
func (image *Image) ReadPending(visit func(Pending)) int {
	return readPage(image, func(id ID, d delivery) {
		if d.owner == nobody {
			d.at = 0
		}
		visit(Pending{ID: id, DeliveredAt: d.at, Deliveries: d.count})
	})
}

// ReadOwned visits some of the IDs that a consumer owns, and returns how many.
func (image *Image) ReadOwned(visit func(ID)) int {
	return readPage(image, func(id ID, _ struct{}) { visit(id) })
}

// ReadReleased visits some of a group's released IDs, and returns how many.
func (image *Image) ReadReleased(visit func(ID)) int {
	return readPage(image, func(p place, _ struct{}) { visit(p.id) })
}

// ReadMessages returns all those of a producer. They are valid until the next read.
func (image *Image) ReadMessages() (messages Messages, found bool) { return image.next() }

// ReadNode returns a node that has entries. It is valid until the next read.
func (image *Image) ReadNode() (n Node, found bool) {
	n.data, found = image.next()
	return n, found
}

// Node is a node in an image.
type Node struct{ data []byte }

// Len counts the node's entries.
func (n Node) Len() (count int) {
	for range n.All {
		count++
	}
	return count
}

// All yields the node's entries.
func (n Node) All(yield func(Entry) bool) {
	var f frame
	view := node{data: n.data}
	for at := view.namesEnd(); at < len(n.data); at = f.end() {
		view.read(&f, at)
		if f.live() && !yield(view.entry(&f)) {
			return
		}
	}
}
