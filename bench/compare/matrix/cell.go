package matrix

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

const (
	// cellBytes is about what a cell takes, unless one collection is larger.
	cellBytes = 30 << 20
	// keyBytes is a guess at what a key takes beside its elements.
	keyBytes = 56
	// A collection with more than midSize elements is the only key of its cell.
	midSize = 2000
)

// lengths is a range of values' lengths, from which they are drawn evenly.
type lengths struct {
	name        string
	least, most int
}

var (
	short = lengths{"short", 8, 24}
	long  = lengths{"long", 100, 1000}
)

// A Cell is one kind of data.
type Cell struct {
	kind      *kind
	elements  int
	lengths   lengths
	deadlines bool
}

// Cells returns the whole matrix, with the small collections first.
func Cells() (cells []Cell) {
	for _, elements := range []int{1, 2, 20, 200, midSize, 1_000_000} {
		for _, k := range kinds {
			if k.isCollection() == (elements == 1) {
				continue
			}
			for _, l := range []lengths{short, long} {
				cells = append(cells, Cell{k, elements, l, false})
				// One key's deadline would not show beside a million elements.
				if elements <= midSize || k.timesElements {
					cells = append(cells, Cell{k, elements, l, true})
				}
			}
		}
	}
	return cells
}

// ID is the cell's name, such as hash/20/short/ttl or list/1M/long/plain.
func (c Cell) ID() string { return c.line() + "/" + c.column() }

func (c Cell) line() string {
	if c.elements > midSize {
		return fmt.Sprintf("%s/%dM", c.kind.name, c.elements/1_000_000)
	}
	return fmt.Sprintf("%s/%d", c.kind.name, c.elements)
}

func (c Cell) column() string {
	if c.deadlines {
		return c.lengths.name + "/ttl"
	}
	return c.lengths.name + "/plain"
}

// size returns how many keys the cell has, and how many elements each, at 1/shrink of its size.
func (c Cell) size(shrink int) (keys, elements int) {
	if c.elements > midSize {
		return 1, max(c.elements/shrink, midSize)
	}
	return max(cellBytes/shrink/(keyBytes+c.kind.header+c.elements*c.elementBytes()), 1), c.elements
}

// elementBytes is a guess at what an element takes.
func (c Cell) elementBytes() int { return (c.lengths.least+c.lengths.most)/2 + c.kind.overhead }

// Select returns the cells that match any of the glob patterns, or all if there is none.
// A pattern may leave out the last parts of an ID.
func Select(patterns []string) ([]Cell, error) {
	cells := Cells()
	for _, pattern := range patterns {
		if !slices.ContainsFunc(cells, func(c Cell) bool { return c.matches(pattern) }) {
			return nil, fmt.Errorf("no cell matches %q; their names are like hash/20/short/ttl and list/1M/long/plain", pattern)
		}
	}
	return slices.DeleteFunc(cells, func(c Cell) bool { return len(patterns) > 0 && !slices.ContainsFunc(patterns, c.matches) }), nil
}

func (c Cell) matches(pattern string) bool {
	missing := strings.Count(c.ID(), "/") - strings.Count(pattern, "/")
	matched, err := path.Match(pattern+strings.Repeat("/*", max(missing, 0)), c.ID())
	return matched && err == nil
}
