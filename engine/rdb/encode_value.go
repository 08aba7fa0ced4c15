package rdb

import "github.com/darterdb/darter/shard"

const (
	// SliceBytes is about how much of a value one slice reads.
	SliceBytes = 32 << 10
	// A slice is at most sliceSteps steps of about stepElements elements each.
	sliceSteps   = 32
	stepElements = 16
)

// Steps appends a little more of a value at each call, until it reports true. The
// value must not change meanwhile. Nil has nothing to append.
type Steps func() (done bool)

// Finish appends all the rest.
func (s Steps) Finish() {
	for s != nil && !s() {
	}
}

// chain runs steps one after the other.
func chain(all ...Steps) Steps {
	return func() bool {
		if all[0]() {
			all = all[1:]
		}
		return len(all) == 0
	}
}

// Slice takes about 100 µs of steps, and reports whether they were the last.
func (e *Encoder) Slice(steps Steps) (done bool) {
	done = steps == nil
	for n, limit := 0, e.read+SliceBytes; !done && n < sliceSteps && e.read < limit; n++ {
		done = steps()
	}
	return done
}

// Key appends a key with its deadline, and as much of its value as is quick.
func (e *Encoder) Key(cell *shard.Cell) (rest Steps) {
	if deadline := cell.Deadline(); deadline != 0 {
		e.Buf = append(e.Buf, opDeadlineMillis)
		e.Fixed(uint64(deadline))
	}
	if e.Usage && cell.CountsUses() {
		e.Buf = append(e.Buf, opFrequency, cell.Frequency())
	} else if e.Usage {
		e.Buf = append(e.Buf, opIdle)
		e.Length(uint64(max(cell.IdleSeconds(), 0)))
	}
	codec := codecOf(cell.Kind())
	e.Buf = append(e.Buf, byte(codec.Writes(cell)))
	e.String(cell.Key())
	return codec.Save(e, cell)
}
