package sorting

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"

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

// sorter is one call of SORT.
type sorter struct {
	options
	reader
	// lenient says that a weight was taken for a number that newer servers may refuse.
	lenient bool
}

// selection returns the elements of a key that LIMIT selects, in order.
func (s *sorter) selection(cell *shard.Cell) ([]item, error) {
	source, err := sourceOf(cell)
	if err != nil {
		return nil, err
	}
	// A set's order differs between servers, so it must not decide what is stored or what a script sees.
	repeatable := cell.Kind() == shard.Set && (s.storeAt != 0 || s.call.Caller() != nil)
	if repeatable && s.unsorted {
		s.unsorted, s.alpha, s.by = false, true, pattern{itself: true}
	}
	from, to := s.window(source.length)
	if s.unsorted {
		return source.items(from, to, s.descending), nil
	}
	items := source.items(0, source.length, false)
	if repeatable && s.alpha && !s.by.itself {
		slices.SortFunc(items, func(a, b item) int { return bytes.Compare(a.element, b.element) })
	}
	for i := range items {
		items[i].rank = i
		if !s.weigh(&items[i]) {
			return nil, errNotNumber
		}
	}
	s.partition(items, to)
	s.partition(items[:to], from)
	slices.SortFunc(items[from:to], s.compare)
	return items[from:to], nil
}

func (s source) items(from, to int, backward bool) []item {
	items := make([]item, 0, to-from)
	s.read(from, to, backward, func(element []byte) { items = append(items, item{element: element}) })
	return items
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
