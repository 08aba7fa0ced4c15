package sorting

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/zset"
)

// source is a collection whose elements can be read by rank.
type source struct {
	length int
	// read visits the elements with ranks from one up to another, counted from the
	// end if backward. They stay valid until a key changes. A set has no end to
	// count from.
	read func(from, to int, backward bool, visit func(element []byte))
}

func sourceOf(cell *shard.Cell) (source, error) {
	switch cell.Kind() {
	case shard.None, shard.List:
		return listSource(list.Of(cell, list.Limits{})), nil
	case shard.Set:
		return setSource(set.Of(cell, set.Limits{})), nil
	case shard.ZSet:
		return sortedSetSource(zset.Of(cell, zset.Limits{})), nil
	}
	return source{}, command.ErrWrongType
}

func listSource(l list.List) source {
	return source{l.Len(), func(from, to int, backward bool, visit func([]byte)) {
		end := list.Head
		if backward {
			end = list.Tail
		}
		cursor := l.Walk(end, from)
		for range to - from {
			element, _ := cursor.Next()
			visit(element)
		}
	}}
}

func setSource(s set.Set) source {
	return source{s.Len(), func(from, to int, _ bool, visit func([]byte)) {
		var copies []byte // a set lends each member only until the next
		rank := 0
		for member := range s.All() {
			if rank == to {
				return
			}
			rank++
			if rank > from {
				copies = append(copies, member...)
				visit(copies[len(copies)-len(member):])
			}
		}
	}}
}

func sortedSetSource(z zset.ZSet) source {
	return source{z.Len(), func(from, to int, backward bool, visit func([]byte)) {
		if backward {
			from, to = z.Len()-to, z.Len()-from
		}
		for member := range z.Range(zset.Span{From: from, To: to}, backward) {
			visit(member)
		}
	}}
}
