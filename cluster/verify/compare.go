package verify

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

// maxNamed is how many keys a finding names.
const maxNamed = 100

// Verdict is what became of a copy.
type Verdict string

// The verdicts. The reference is the primary's memory, with which the rest are compared.
const (
	Reference Verdict = "reference"
	Same      Verdict = "same"
	Differs   Verdict = "differs"
	Unchecked Verdict = "unchecked"
)

// Finding is about one copy of a group's keys: a node's memory, or its AOF.
type Finding struct {
	Node    *layout.Node
	AOF     bool
	Verdict Verdict
	// Reason says why the copy is unchecked, or differs as a whole.
	Reason string
	Keys   int64
	// These say what differs. Named has only some of the keys.
	Slots     slot.Set
	Functions bool
	Named     []Key
}

// Key is one that differs.
type Key struct {
	DB   int
	Name []byte
	// How is "missing", "extra" or "different".
	How string
}

// compare returns the findings, and the buckets whose keys are worth listing.
func compare(peers []*peer) (findings []Finding, suspect map[int]bool) {
	suspect = map[int]bool{}
	for i, p := range peers {
		for _, held := range []*outcome{p.Memory, p.AOF} {
			if held == nil {
				continue
			}
			f := Finding{Node: p.node, AOF: held == p.AOF, Verdict: Unchecked, Reason: held.Failure}
			reference := peers[0].Memory.Digest
			switch {
			case held.Damaged:
				f.Verdict, f.Reason = Differs, "it cannot be loaded: "+held.Failure
			case held.Digest == nil:
			case reference == nil:
				f.Reason = "the primary's keys could not be checked"
			case i == 0 && !f.AOF:
				f.Verdict, f.Keys = Reference, reference.Keys
			default:
				f.judge(held.Digest, reference)
				addSuspects(suspect, held.Digest, reference)
			}
			findings = append(findings, f)
		}
	}
	return findings, suspect
}

func (f *Finding) judge(d, reference *digest) {
	f.Verdict, f.Keys, f.Functions = Same, d.Keys, d.Functions != reference.Functions
	for s := range d.Slots {
		if d.Slots[s] != reference.Slots[s] {
			f.Slots.Add(slot.Slot(s))
		}
	}
	if f.Functions || f.Slots.Len() > 0 {
		f.Verdict = Differs
	}
}

// addSuspects takes so few of a copy's buckets that several copies' fit in one listing.
func addSuspects(suspect map[int]bool, d, reference *digest) {
	keysPerBucket := max(d.Keys, reference.Keys)/buckets + 1
	left := min(max(maxListed/8/keysPerBucket, 1), maxNamed)
	for b := 0; b < buckets && left > 0; b++ {
		if d.Buckets[b] != reference.Buckets[b] {
			suspect[b] = true
			left--
		}
	}
}

// nameKeys adds what a second round has listed to the findings of the first.
func nameKeys(findings []Finding, peers []*peer) {
	for i := range findings {
		f := &findings[i]
		p := peers[slices.IndexFunc(peers, func(p *peer) bool { return p.node == f.Node })]
		held := p.Memory
		if f.AOF {
			held = p.AOF
		}
		if f.Verdict == Differs && isListed(held) && isListed(peers[0].Memory) {
			f.Named = differingKeys(held.Digest.Listed, peers[0].Memory.Digest.Listed)
		}
	}
}

func isListed(o *outcome) bool { return o != nil && o.Digest != nil && !o.Digest.Overflowed }

func differingKeys(listed, reference map[uint64]listedKey) (keys []Key) {
	for name, want := range reference {
		if got, found := listed[name]; !found {
			keys = append(keys, Key{want.DB, want.Name, "missing"})
		} else if got.Value != want.Value {
			keys = append(keys, Key{want.DB, want.Name, "different"})
		}
	}
	for name, got := range listed {
		if _, found := reference[name]; !found {
			keys = append(keys, Key{got.DB, got.Name, "extra"})
		}
	}
	slices.SortFunc(keys, func(a, b Key) int { return cmp.Or(a.DB-b.DB, bytes.Compare(a.Name, b.Name)) })
	return keys[:min(len(keys), maxNamed)]
}
