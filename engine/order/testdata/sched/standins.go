package sched

// These stand in for the types of sync/atomic.
type (
	Bool           = value[bool]
	Pointer[T any] = value[*T]
	Int32          = number[int32]
	Uint64         = number[uint64]
)

// value may preempt both before and after each operation, so that the plain
// reads and writes beside one can be parted from it.
type value[T comparable] struct{ v T }

func (a *value[T]) Load() T {
	Step()
	defer Step()
	return a.v
}

func (a *value[T]) Store(v T) { a.Swap(v) }

func (a *value[T]) Swap(v T) T {
	Step()
	defer Step()
	old := a.v
	a.v = v
	return old
}

func (a *value[T]) CompareAndSwap(old, v T) bool {
	Step()
	defer Step()
	if a.v != old {
		return false
	}
	a.v = v
	return true
}

type number[T int32 | uint64] struct{ value[T] }

func (a *number[T]) Add(n T) T {
	Step()
	defer Step()
	a.v += n
	return a.v
}

// Time stands in for time.Time.
type Time int64

// UnixMilli is as time.Time's.
func (t Time) UnixMilli() int64 { return int64(t) }

// Clock is what Now returns. It moves only when it is set.
var Clock Time

// Now stands in for time.Now.
func Now() Time {
	Step()
	defer Step()
	return Clock
}
