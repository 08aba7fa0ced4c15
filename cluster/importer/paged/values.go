package paged

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

func (p *pair) strings() error {
	length, err := p.same("STRLEN", p.key)
	for at := int64(0); at < length.Int && err == nil; at += pageBytes {
		_, err = p.same("GETRANGE", p.key, fmt.Sprint(at), fmt.Sprint(at+pageBytes-1))
	}
	return err
}

func (p *pair) lists() error {
	length, err := p.same("LLEN", p.key)
	for at := 0; int64(at) < length.Int && err == nil; {
		var page remote.Reply
		page, err = p.same("LRANGE", p.key, fmt.Sprint(at), fmt.Sprint(at+p.count-1))
		at += p.count
		p.resize(page)
	}
	return err
}

func (p *pair) arrays() error {
	for _, name := range []string{"ARCOUNT", "ARNEXT"} {
		if _, err := p.same(name, p.key); err != nil {
			return err
		}
	}
	for next := uint64(0); next <= array.MaxIndex; next++ {
		page, err := p.same("ARSCAN", p.key, fmt.Sprint(next), fmt.Sprint(array.MaxIndex), "LIMIT", p.countText())
		if err != nil || len(page.Elems) == 0 {
			return err
		}
		p.resize(page)
		// An index that no integer reply can hold comes as text.
		last := page.At(len(page.Elems) - 1).At(0)
		next = uint64(last.Int)
		if index, err := strconv.ParseUint(last.String(), 10, 64); err == nil {
			next = index
		}
	}
	return nil
}

func (p *pair) sortedSets() error {
	length, err := p.same("ZCARD", p.key)
	if err != nil {
		return err
	}
	deadlines := p.deadlines("ZPEXPIRETIME", "MEMBERS")
	for at := 0; int64(at) < length.Int; {
		wanted, got, err := p.ask("ZRANGE", p.key, fmt.Sprint(at), fmt.Sprint(at+p.count-1), "WITHSCORES")
		if err != nil {
			return err
		}
		members := every(2, wanted.Elems)
		if !slices.Equal(members, every(2, got.Elems)) {
			return errDiffers
		}
		for i := range members {
			if score(wanted.At(2*i+1)) != score(got.At(2*i+1)) {
				return errDiffers
			}
		}
		if err := deadlines(members); err != nil {
			return err
		}
		at += p.count
		p.resize(wanted)
	}
	return nil
}

// score reads a number, since servers write one with different digits.
func score(r remote.Reply) float64 {
	if score, ok := resp.ParseFloat(r.Text); ok {
		return score
	}
	return math.NaN()
}

// every returns the text of the first element, and of each that is a step further.
func every(step int, elements []remote.Reply) (texts []string) {
	for i := 0; i < len(elements); i += step {
		texts = append(texts, elements[i].String())
	}
	return texts
}

func (p *pair) sets() error {
	if _, err := p.same("SCARD", p.key); err != nil {
		return err
	}
	deadlines := p.deadlines("SPEXPIRETIME", "MEMBERS")
	return p.scan(p.source, "SSCAN", func(elements []remote.Reply) error {
		members := every(1, elements)
		found, err := p.target.Do(append([]string{"SMISMEMBER", p.key}, members...)...)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(found.Elems, func(r remote.Reply) bool { return r.Int == 0 }) {
			return errDiffers
		}
		return deadlines(members)
	})
}

func (p *pair) hashes() error {
	_, err := p.same("HLEN", p.key)
	if errors.Is(err, errDiffers) {
		// A server may count fields that have expired, so the target's are looked up too.
		err = p.fieldsAreIn(p.target, p.source)
	}
	if err != nil {
		return err
	}
	return p.fieldsAreIn(p.source, p.target)
}

// fieldsAreIn looks up each field of one server's hash in the other's.
func (p *pair) fieldsAreIn(from, other *remote.Conn) error {
	deadlines := p.deadlines("HPEXPIRETIME", "FIELDS")
	return p.scan(from, "HSCAN", func(elements []remote.Reply) error {
		fields := every(2, elements)
		values, err := other.Do(append([]string{"HMGET", p.key}, fields...)...)
		if err != nil {
			return err
		}
		for i := range fields {
			if 2*i+1 == len(elements) || !equal(elements[2*i+1], values.At(i)) {
				return errDiffers
			}
		}
		return deadlines(fields)
	})
}

// scan visits the pages that are not empty.
func (p *pair) scan(c *remote.Conn, command string, visit func(elements []remote.Reply) error) error {
	for cursor, more := "0", true; more; more = cursor != "0" {
		page, err := c.Do(command, p.key, cursor, "COUNT", p.countText())
		if err == nil && len(page.At(1).Elems) > 0 {
			p.resize(page)
			err = visit(page.At(1).Elems)
		}
		if err != nil {
			return err
		}
		cursor = page.At(0).String()
	}
	return nil
}

// deadlines returns a function that compares those of some elements, unless the source has no such deadlines.
func (p *pair) deadlines(command, noun string) func(names []string) error {
	known := true
	return func(names []string) error {
		if !known || len(names) == 0 {
			return nil
		}
		_, err := p.same(append([]string{command, p.key, noun, fmt.Sprint(len(names))}, names...)...)
		if hasPrefix(err, "ERR unknown command") {
			known = false
			return nil
		}
		return err
	}
}
