package sorting

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const errNotNumber = resp.Error("ERR One or more scores can't be converted into double")

// item is an element and what it is ordered by: score, then text, then rank.
type item struct {
	element []byte
	score   float64
	text    []byte
	rank    int // in the source
}

// minSurplus is the least number of items that are gathered, beyond those that LIMIT needs, before the worst are dropped.
const minSurplus = 1024

// sorter is one call of SORT.
type sorter struct {
	options
	reader
	source source
	// tiesByElement orders equal weights by their elements, in place of their ranks.
	tiesByElement bool
	// lenient says that a weight was taken for a number that newer servers may refuse.
	lenient bool
}

// selection is the elements that LIMIT selects, in order. The source says how long each stays valid.
type selection struct {
	length int
	each   func(visit func(element []byte))
}

func (s *sorter) selectFrom(cell *shard.Cell) (selected selection, err error) {
	s.source, err = sourceOf(cell)
	if err != nil {
		return selected, err
	}
	// A set's order differs between servers, so it must not decide what is stored or what a script sees.
	repeatable := cell.Kind() == shard.Set && (s.storeAt != 0 || s.call.Caller() != nil)
	if repeatable && s.unsorted {
		s.unsorted, s.alpha, s.by = false, true, pattern{itself: true}
	}
	s.tiesByElement = repeatable && s.alpha
	from, to := s.window(s.source.length)
	if s.unsorted {
		return selection{to - from, func(visit func([]byte)) { s.source.read(from, to, s.descending, visit) }}, nil
	}
	if from == to {
		from, to = 0, 0
	}
	items, ok := s.least(to)
	if !ok {
		return selected, errNotNumber
	}
	s.partition(items, from)
	items = items[from:]
	slices.SortFunc(items, s.compare)
	return selection{len(items), func(visit func([]byte)) {
		for i := range items {
			visit(items[i].element)
		}
	}}, nil
}

// least returns the n items that come first, in no order, and holds few more meanwhile.
// It weighs every element, and reports whether all weights are valid.
func (s *sorter) least(n int) (items []item, ok bool) {
	items = headroom.Make[item](s.call.Meter(), min(n+max(n/4, minSurplus), s.source.length))
	var cutoff item // no item after it is among the first n
	hasCutoff, rank := false, 0
	ok = true
	s.source.read(0, s.source.length, false, func(element []byte) {
		it := item{element: element, rank: rank}
		rank++
		ok = ok && s.weigh(&it)
		if !ok || n == 0 || hasCutoff && s.compare(it, cutoff) > 0 {
			return
		}
		if len(items) == cap(items) {
			s.partition(items, n)
			items = items[:n]
			cutoff, hasCutoff = slices.MaxFunc(items, s.compare), true
		}
		it.element = s.keep(element)
		if !s.alpha || s.by.itself {
			it.text = it.element
		}
		items = append(items, it)
	})
	s.partition(items, n)
	return items[:min(n, len(items))], ok
}

// keep returns an element of the source that stays valid until a key changes.
func (s *sorter) keep(element []byte) []byte {
	if !s.source.lends {
		return element
	}
	s.call.Meter().Add(len(element))
	return bytes.Clone(element)
}

// weigh fills in an item's score and text. A missing weight comes before any
// text, or counts as 0; equal numbers are ordered by their elements.
func (s *sorter) weigh(it *item) (ok bool) {
	weight, found := s.lookup(s.by, it.element)
	if !s.alpha {
		it.text = it.element
		s.lenient = s.lenient || found && !isDecimal(weight)
		it.score, ok = parseScore(weight)
		return ok
	}
	it.text = weight
	if !found {
		it.score = -1
	}
	return true
}

// isDecimal reports whether a valid score is written with only digits, a sign and a point.
func isDecimal(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return (c < '0' || c > '9') && c != '-' && c != '.' })
}

// parseScore is as lenient as SORT is in Redis 7.2: a number may follow spaces and
// ends at a zero byte, and nothing at all is 0.
func parseScore(text []byte) (float64, bool) {
	text, _, _ = bytes.Cut(text, []byte{0})
	if len(text) == 0 {
		return 0, true
	}
	return resp.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
}

// compare never finds two items equal: ties keep their order, even under DESC.
func (s *sorter) compare(a, b item) int {
	order := cmp.Compare(a.score, b.score)
	if order == 0 {
		order = bytes.Compare(a.text, b.text)
	}
	switch {
	case order == 0 && s.tiesByElement:
		return bytes.Compare(a.element, b.element)
	case order == 0:
		return a.rank - b.rank
	case s.descending:
		return -order
	}
	return order
}

// partition moves the n least items to the front, in expected linear time.
func (s *sorter) partition(items []item, n int) {
	for 0 < n && n < len(items) {
		pivot, less := items[rand.IntN(len(items))], 0
		for i := range items {
			if s.compare(items[i], pivot) < 0 {
				items[i], items[less] = items[less], items[i]
				less++
			}
		}
		if n < less {
			items = items[:less]
		} else {
			items, n = items[less:], n-less
		}
	}
}
