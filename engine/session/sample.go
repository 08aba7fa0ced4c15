package session

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/pace"
)

// sampleKeys counts the keys that the loop's sampler picks of a batch just planned.
func (p *planner) sampleKeys(b *executor.Batch, second int64) {
	s, ops, now := p.session, b.Ops, pace.Now()
	s.loop.sampler.Pick(len(b.Keys), second, func(index, weight int) {
		for len(ops) > 1 && index >= int(ops[0].FirstKey+ops[0].KeyCount) {
			ops = ops[1:]
		}
		k := &b.Keys[index]
		s.loop.sketch.Add(hotkeys.Use{
			Key: k.Bytes(), Hash: k.Hash, DB: s.DB, Weight: weight,
			Write: mayWrite(&ops[0], index-int(ops[0].FirstKey)),
		}, now)
	})
}

// mayWrite reports whether an op may change its nth key.
func mayWrite(o *executor.Op, n int) bool {
	if o.Flags&admission.Writes == 0 {
		return false
	}
	use := o.Command.Keys.Use
	return len(use) == 0 || use[min(n, len(use)-1)]&command.KeyRO == 0
}
