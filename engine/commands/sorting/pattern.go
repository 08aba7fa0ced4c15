package sorting

import (
	"bytes"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

// pattern leads from an element to a value: "#" to the element itself, "a*b" to a
// string whose key has the element for the star, and "a*b->f" to a hash's field.
// A pattern of any other form finds no value.
type pattern struct {
	itself, namesKey      bool
	prefix, suffix, field []byte
}

func parsePattern(text []byte) (p pattern) {
	p.itself = string(text) == "#"
	p.prefix, p.suffix, p.namesKey = bytes.Cut(text, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// reader follows patterns.
type reader struct {
	call *engine.Call
	key  []byte
	cell shard.Cell
}

// lookup returns the value that a pattern leads to, in place.
func (r *reader) lookup(p pattern, element []byte) ([]byte, bool) {
	if p.itself {
		return element, true
	}
	if !p.namesKey {
		return nil, false
	}
	r.key = append(append(append(r.key[:0], p.prefix...), element...), p.suffix...)
	r.call.ReadInto(&r.cell, r.key)
	switch kind := r.cell.Kind(); {
	case kind == shard.String && p.field == nil:
		return r.cell.Bytes(), true
	case kind == shard.Hash && p.field != nil:
		return hash.Of(&r.cell, hash.Limits{}).Get(p.field)
	}
	return nil, false
}
