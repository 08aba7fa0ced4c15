package paged

import (
	"fmt"
	"math"
	"slices"

	"github.com/darterdb/darter/cluster/importer/remote"
)

func (p *pair) streams() error {
	wanted, got, err := p.ask("XINFO", "STREAM", p.key)
	if err != nil {
		return err
	}
	if !sameFields(wanted, got, "length", "groups", "last-generated-id", "max-deleted-entry-id", "entries-added") {
		return errDiffers
	}
	err = p.byID(func(start string) (remote.Reply, error) {
		return p.same("XRANGE", p.key, start, "+", "COUNT", p.countText())
	})
	if err != nil {
		return err
	}
	wanted, got, err = p.ask("XINFO", "GROUPS", p.key)
	for i := 0; i < len(wanted.Elems) && err == nil; i++ {
		if !sameFields(wanted.At(i), got.At(i), "name", "consumers", "pending", "last-delivered-id") {
			return errDiffers
		}
		err = p.pending(wanted.At(i).Field("name").String())
	}
	return err
}

// sameFields compares those of some fields that the source has.
func sameFields(wanted, got remote.Reply, names ...string) bool {
	present := every(2, wanted.Elems)
	return !slices.ContainsFunc(names, func(name string) bool {
		return slices.Contains(present, name) && !equal(wanted.Field(name), got.Field(name))
	})
}

// pending compares the ID, consumer and deliveries of each pending entry, but not its idle time.
func (p *pair) pending(group string) error {
	return p.byID(func(start string) (remote.Reply, error) {
		wanted, got, err := p.ask("XPENDING", p.key, group, start, "+", p.countText())
		if err == nil && !slices.EqualFunc(wanted.Elems, got.Elems, func(a, b remote.Reply) bool {
			return equal(a.At(0), b.At(0)) && equal(a.At(1), b.At(1)) && equal(a.At(3), b.At(3))
		}) {
			err = errDiffers
		}
		return wanted, err
	})
}

// byID compares pages whose elements each start with an ID, until one is empty. Older servers
// have no exclusive ranges, so each page starts at the ID that follows the last.
func (p *pair) byID(compare func(start string) (page remote.Reply, err error)) error {
	for start := "-"; ; {
		page, err := compare(start)
		if err != nil || len(page.Elems) == 0 {
			return err
		}
		p.resize(page)
		var ms, seq uint64
		if _, err := fmt.Sscanf(page.At(len(page.Elems)-1).At(0).String(), "%d-%d", &ms, &seq); err != nil {
			return fmt.Errorf("a stream's ID: %w", err)
		}
		switch {
		case seq < math.MaxUint64:
			seq++
		case ms < math.MaxUint64:
			ms, seq = ms+1, 0
		default:
			return nil
		}
		start = fmt.Sprintf("%d-%d", ms, seq)
	}
}
