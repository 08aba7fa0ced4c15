package tracking

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// A command or transaction that changes more than this sends several messages.
const (
	maxCollectedKeys  = 1024
	maxCollectedBytes = 64 << 10
)

// prefixOverhead is what a tracker's prefix takes beside its text.
const prefixOverhead = 256

// group is the trackers that listen to one prefix.
type group struct {
	prefix  string
	members map[*tracker]struct{}
}

// prefixIndex finds the prefixes of a key with one lookup for each length in use.
type prefixIndex struct {
	groups   map[string]*group
	lengths  []int       // ascending
	ofLength map[int]int // how many groups have each
}

func (x *prefixIndex) add(t *tracker, prefix string) {
	at, known := slices.BinarySearch(t.prefixes, prefix)
	if known {
		return
	}
	t.prefixes = slices.Insert(t.prefixes, at, prefix)
	t.session.Keep(int64(len(prefix) + prefixOverhead))
	if x.groups == nil {
		x.groups, x.ofLength = map[string]*group{}, map[int]int{}
	}
	if x.groups[prefix] == nil {
		x.groups[prefix] = &group{prefix, map[*tracker]struct{}{}}
		x.ofLength[len(prefix)]++
		if x.ofLength[len(prefix)] == 1 {
			at, _ := slices.BinarySearch(x.lengths, len(prefix))
			x.lengths = slices.Insert(x.lengths, at, len(prefix))
		}
	}
	x.groups[prefix].members[t] = struct{}{}
}

func (x *prefixIndex) remove(t *tracker) {
	for _, prefix := range t.prefixes {
		t.session.Keep(-int64(len(prefix) + prefixOverhead))
		members := x.groups[prefix].members
		delete(members, t)
		if len(members) > 0 {
			continue
		}
		delete(x.groups, prefix)
		x.ofLength[len(prefix)]--
		if x.ofLength[len(prefix)] == 0 {
			delete(x.ofLength, len(prefix))
			at, _ := slices.BinarySearch(x.lengths, len(prefix))
			x.lengths = slices.Delete(x.lengths, at, at+1)
		}
	}
	t.prefixes = nil
}

// changeList gathers the keys that a command or transaction changes, so that each
// prefix gets one message for them. It is empty whenever its shard is released.
type changeList struct {
	changes []change
	names   []byte
	by      *session.Session
}

type change struct {
	group *group
	key   []byte // in names
}

func (s *service) collect(c *engine.Call, key []byte) {
	list := &s.shards[c.Host()].changes
	if list.by != c.Session() {
		s.broadcast(c)
	}
	var name []byte
	for _, length := range s.prefixes.lengths {
		if length > len(key) {
			break
		}
		if g := s.prefixes.groups[string(key[:length])]; g != nil {
			if name == nil {
				list.names = append(list.names, key...)
				name = list.names[len(list.names)-len(key):]
			}
			list.changes = append(list.changes, change{g, name})
			list.by = c.Session()
		}
	}
	// The server's own changes, such as expiry, belong to no command that could end.
	if c.Session() == nil || len(list.changes) >= maxCollectedKeys || len(list.names) >= maxCollectedBytes {
		s.broadcast(c)
	}
}

// broadcast sends what has been collected.
func (s *service) broadcast(c *engine.Call) {
	host := &s.shards[c.Host()]
	list := &host.changes
	if len(list.changes) == 0 {
		return
	}
	slices.SortFunc(list.changes, compareChanges)
	rest := slices.CompactFunc(list.changes, func(a, b change) bool { return compareChanges(a, b) == 0 })
	for len(rest) > 0 {
		g, n := rest[0].group, 1
		for n < len(rest) && rest[n].group == g {
			n++
		}
		host.tellGroup(c, g, rest[:n])
		rest = rest[n:]
	}
	clear(list.changes)
	*list = (changeList{changes: list.changes[:0], names: list.names[:0]})
	if cap(list.names) > maxScratchBytes {
		list.names = nil
	}
}

// tellGroup sends changes to the members of their group: to each, the keys that it may read.
func (state *shardState) tellGroup(c *engine.Call, g *group, changes []change) {
	encode := func(changes []change) session.Message {
		return state.invalidation(len(changes), func(out *resp.Writer) {
			for _, changed := range changes {
				out.Bulk(changed.key)
			}
		})
	}
	var restricted []*tracker
	message := encode(changes)
	for t := range g.members {
		if slices.ContainsFunc(changes, t.mayNotSee) {
			restricted = append(restricted, t)
		} else {
			t.tellOfChange(c, state.changes.by, message)
		}
	}
	for _, t := range restricted {
		if visible := slices.DeleteFunc(slices.Clone(changes), t.mayNotSee); len(visible) > 0 {
			t.tellOfChange(c, state.changes.by, encode(visible))
		}
	}
}

func (t *tracker) mayNotSee(changed change) bool { return !t.session.MayRead(changed.key) }

func compareChanges(a, b change) int {
	return cmp.Or(cmp.Compare(a.group.prefix, b.group.prefix), bytes.Compare(a.key, b.key))
}
