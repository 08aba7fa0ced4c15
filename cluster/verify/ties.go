package verify

import (
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// effect is one of an AOF's.
type effect struct {
	row  *command.Row
	text []byte
	args [][]byte
	keys []int // indexes into args
}

// divisible reports whether the command writes each of its keys by itself, as DEL and MSET do.
func (c effect) divisible() bool {
	return c.row.Class >= command.EachKeyArray && c.row.Flags&command.Write != 0
}

// writeIf writes as much of the command as concerns the wanted keys.
func (c effect) writeIf(out *resp.Writer, wanted func(key []byte) bool) {
	width := c.row.Keys.Step
	if !c.divisible() || len(c.keys) == 1 || (len(c.args)-1)%width != 0 {
		if len(c.keys) == 0 || wanted(c.args[c.keys[0]]) {
			out.Raw(c.text)
		}
		return
	}
	kept := [][]byte{c.args[0]}
	for _, i := range c.keys {
		if wanted(c.args[i]) {
			kept = append(kept, c.args[i:i+width]...)
		}
	}
	if len(kept) > 1 {
		out.Command(kept...)
	}
}

// usesOtherKeys reports whether the command may use keys that it does not name.
func (c effect) usesOtherKeys() bool {
	isPattern := func(arg []byte) bool { return slices.Contains(arg, '*') }
	return c.row.Flags&command.ExecutesLua != 0 || c.row.Flags&command.KeyPatterns != 0 && slices.ContainsFunc(c.args[2:], isPattern)
}

// ties finds the slots that must be replayed together, because a command such as RENAME
// uses keys of both. It is a union-find forest.
type ties struct {
	parent [slot.Count]slot.Slot
	all    bool
}

func newTies() *ties {
	t := new(ties)
	for s := range t.parent {
		t.parent[s] = slot.Slot(s)
	}
	return t
}

func (t *ties) root(s slot.Slot) slot.Slot {
	for t.parent[s] != s {
		t.parent[s] = t.parent[t.parent[s]]
		s = t.parent[s]
	}
	return s
}

func (t *ties) add(c effect) {
	t.all = t.all || c.usesOtherKeys()
	if c.divisible() || len(c.keys) < 2 {
		return
	}
	first := t.root(slot.Of(c.args[c.keys[0]]))
	for _, i := range c.keys[1:] {
		t.parent[t.root(slot.Of(c.args[i]))] = first
	}
}

// units returns all the slots, with those that are tied in one list.
func (t *ties) units() [][]slot.Slot {
	units := make([][]slot.Slot, slot.Count)
	for s := range slot.Slot(slot.Count) {
		root := t.root(s)
		if t.all {
			root = 0
		}
		units[root] = append(units[root], s)
	}
	return slices.DeleteFunc(units, func(unit []slot.Slot) bool { return unit == nil })
}
