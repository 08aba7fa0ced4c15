package engine

import (
	"unsafe"

	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/pace"
)

// HotKeys returns the keys that clients name most often, busiest first. Any
// goroutine may call it.
func (e *Engine) HotKeys() []hotkeys.Key {
	var sketches []*hotkeys.Sketch
	for _, w := range e.workers {
		sketches = append(sketches, &w.loop.sketch)
	}
	return hotkeys.Busiest(sketches, pace.Now())
}

// sampleKeys counts the keys that the loop's sampler picks of a batch just planned.
func (s *Session) sampleKeys(b *batch, second int64) {
	ops, now := b.ops, pace.Now()
	s.loop.sampler.Pick(len(b.keys), second, func(index, weight int) {
		for len(ops) > 1 && index >= int(ops[0].firstKey+ops[0].keyCount) {
			ops = ops[1:]
		}
		k := &b.keys[index]
		s.loop.sketch.Add(hotkeys.Use{
			Key: unsafe.Slice(k.start, k.length), Hash: k.hash, DB: s.db, Weight: weight,
			Write: ops[0].mayWrite(index - int(ops[0].firstKey)),
		}, now)
	})
}

// mayWrite reports whether an op may change its nth key.
func (o *op) mayWrite(n int) bool {
	if o.flags&(Write|MayReplicate) == 0 {
		return false
	}
	use := o.cmd.Keys.Use
	return len(use) == 0 || use[min(n, len(use)-1)]&KeyRO == 0
}
