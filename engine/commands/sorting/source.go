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
	// end if backward. A set has no end to count from.
	read func(from, to int, backward bool, visit func(element []byte))
	// lends says that an element is valid only until the next. Otherwise it is until a key changes.
	lends bool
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
	return source{length: l.Len(), read: func(from, to int, backward bool, visit func([]byte)) {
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
	return source{length: s.Len(), lends: true, read: func(from, to int, _ bool, visit func([]byte)) {
		rank := 0
		for member := range s.All() {
			if rank == to {
				return
			}
			rank++
			if rank > from {
				visit(member)
			}
		}
	}}
}

func sortedSetSource(z zset.ZSet) source {
	return source{length: z.Len(), read: func(from, to int, backward bool, visit func([]byte)) {
		if backward {
			from, to = z.Len()-to, z.Len()-from
		}
		for member := range z.Range(zset.Span{From: from, To: to}, backward) {
			visit(member)
		}
	}}
}
