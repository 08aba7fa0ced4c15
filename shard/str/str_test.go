package str

import (
	"bytes"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
)

// noise has no zeros, and a period that no piece or page shares.
var noise = func() []byte {
	period := make([]byte, 251)
	for i := range period {
		period[i] = byte(i + 1)
	}
	return bytes.Repeat(period, 2*arena.MaxRunBytes/len(period))
}()

func open(s *shard.Shard) *shard.Cell { return shardtest.Edit(s, "key", shard.String) }

func set(s *shard.Shard, value []byte) {
	cell := open(s)
	Set(cell, value, 0)
	cell.Commit()
}

// view is a frozen string, and what is left to be read of it.
type view struct {
	*frozen.Value
	unread []byte
}

func freeze(cell *shard.Cell, keeper frozen.Keeper) *frozen.Value {
	value := frozen.New(keeper)
	cell.NoteFrozen(value)
	cell.Object().(*Large).Freeze(value)
	return value
}

func (v *view) read(t require.TestingT, pieces int) {
	for ; pieces > 0 && len(v.unread) > 0; pieces-- {
		piece, found := v.Next()
		require.True(t, found && bytes.HasPrefix(v.unread, piece), "%d bytes before the end", len(v.unread))
		v.unread = v.unread[len(piece):]
	}
}

func requireAllGivenBack(t *testing.T) {
	require.Eventually(t, func() bool {
		pool.mu.Lock()
		defer pool.mu.Unlock()
		return !pool.cleaning && len(pool.mappings) == 0 && pool.runs.Stats() == arena.Stats{}
	}, time.Minute, time.Millisecond)
}

func TestStringsMatchASliceAndStayFrozen(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := []*rapid.Generator[int]{rapid.IntRange(0, 20), rapid.IntRange(MaxInRecord-2, MaxInRecord+2), rapid.IntRange(0, 2*MaxInRecord)}
		if rapid.IntRange(0, 24).Draw(t, "scale") == 12 {
			sizes = append(sizes, rapid.IntRange(arena.MaxRunBytes-1, arena.MaxRunBytes+MaxInRecord))
		}
		size := rapid.OneOf(sizes...)
		here, there := shardtest.New(t), shardtest.New(t)
		var want []byte
		var deadline int64
		var frozenView view
		change := func(do func(*rapid.T, *shard.Cell)) func(*rapid.T) {
			return func(t *rapid.T) {
				cell := open(here)
				do(t, cell)
				cell.Commit()
			}
		}
		edit := func(cell *shard.Cell, offset int, data []byte) {
			copy(Edit(cell, offset, len(data)), data)
			want = append(want, make([]byte, max(offset+len(data)-len(want), 0))...)
			copy(want[offset:], data)
		}
		draw := func(t *rapid.T, n int) []byte { return noise[rapid.IntRange(0, 250).Draw(t, "shift"):][:n] }
		t.Repeat(map[string]func(*rapid.T){
			"set": change(func(t *rapid.T, cell *shard.Cell) {
				want = append(want[:0], draw(t, size.Draw(t, "size"))...)
				deadline = rapid.Int64Range(0, 2).Draw(t, "deadline")
				Set(cell, want, deadline)
			}),
			"append": change(func(t *rapid.T, cell *shard.Cell) {
				edit(cell, len(want), draw(t, rapid.IntRange(0, 2*pieceBytes).Draw(t, "size")))
			}),
			"edit": change(func(t *rapid.T, cell *shard.Cell) {
				edit(cell, size.Draw(t, "offset"), draw(t, rapid.IntRange(0, 2*pieceBytes).Draw(t, "size")))
			}),
			"move or copy": change(func(t *rapid.T, cell *shard.Cell) {
				if !cell.Exists() {
					t.Skip("there is no key")
				}
				to := open(there)
				if rapid.Bool().Draw(t, "move") {
					to.MoveFrom(cell)
				} else {
					to.CopyFrom(cell)
				}
				to.Commit()
				here, there = there, here
			}),
			"delete or flush": func(t *rapid.T) {
				if rapid.Bool().Draw(t, "flush") {
					here.FlushAll()
				} else {
					change(func(_ *rapid.T, cell *shard.Cell) { cell.Delete() })(t)
				}
				want, deadline = want[:0], 0
			},
			"freeze": change(func(t *rapid.T, cell *shard.Cell) {
				if cell.Object() == nil {
					t.Skip("the string is in its record")
				}
				frozenView.read(t, len(noise))
				frozenView = view{freeze(cell, new(frozentest.Keeper)), slices.Clone(want)}
			}),
			"read and spill": func(t *rapid.T) {
				if frozenView.Value == nil {
					t.Skip("nothing is frozen")
				}
				frozenView.read(t, rapid.IntRange(0, 3).Draw(t, "pieces"))
				_, err := frozenView.Spill(rapid.IntRange(0, 4*pieceBytes).Draw(t, "bytes"))
				require.NoError(t, err)
			},
			"": func(t *rapid.T) {
				cell := open(here)
				require.True(t, bytes.Equal(want, cell.Bytes()))
				require.Equal(t, deadline, cell.Deadline())
				require.Equal(t, len(want) > MaxInRecord, cell.Object() != nil)
				if cell.Exists() {
					require.GreaterOrEqual(t, cell.Size(), len(want))
					require.InDelta(t, cell.Size(), here.Memory().Used-here.Memory().Tables, float64(min(len(want), MaxInRecord)/16+16))
				}
			},
		})
		frozenView.read(t, len(noise))
	})
	requireAllGivenBack(t)
}

func TestANewDeadlineNameOrValueOfTheSameSizeMovesNothing(t *testing.T) {
	for _, size := range []int{MaxInRecord + 1, arena.MaxRunBytes + 1} {
		s, other := shardtest.New(t), shardtest.New(t)
		set(s, noise[:size])
		address := &open(s).Bytes()[0]
		set(s, noise[1:][:size])
		from, to := open(s), shardtest.Edit(other, "a longer name", shard.String)
		from.SetDeadline(1000)
		to.MoveFrom(from)
		to.SetDeadline(0)
		from.Commit()
		to.Commit()
		require.Same(t, address, &to.Bytes()[0])
		require.True(t, bytes.Equal(noise[1:][:size], to.Bytes()))
		require.Less(t, s.Footprint(), int64(MaxInRecord))
		require.Greater(t, other.Footprint(), int64(size))
	}
}

func TestAFrozenMappingGrowsAndOutlivesItsKey(t *testing.T) {
	const size = arena.MaxRunBytes + 100
	s, keeper := shardtest.New(t), new(frozentest.Keeper)
	set(s, noise[:size])
	cell := open(s)
	v := view{freeze(cell, keeper), noise[:size]}
	Edit(cell, size, 1)[0] = 0
	Edit(cell, 100*size, 1)[0] = 1
	clear(Edit(cell, 3*pieceBytes-1, 2))
	cell.Commit()
	copied, kept := keeper.Held()
	require.Equal(t, []int64{2 * pieceBytes, 0}, []int64{copied, kept})

	b := cell.Object().(*Large).block
	s.FlushAll()
	pool.unmapFreed()
	v.read(t, size)
	require.Zero(t, b.holders.Load())
	requireAllGivenBack(t)
}

func TestAShorterValueLeavesZerosBehindIt(t *testing.T) {
	const size = arena.MaxRunBytes + 100
	s := shardtest.New(t)
	set(s, noise[:size+MaxInRecord])
	set(s, noise[:size])
	require.Equal(t, make([]byte, MaxInRecord), Edit(open(s), size, MaxInRecord))
}

func TestAppendsMoveAStringALogarithmicNumberOfTimes(t *testing.T) {
	cell, moves, size := open(shardtest.New(t)), 0, 0
	for length := 0; length < 2*arena.MaxRunBytes; length += 512 {
		Edit(cell, length, 512)
		if l, isLarge := cell.Object().(*Large); isLarge && len(l.mem) != size {
			size = len(l.mem)
			moves++
		}
	}
	cell.Commit()
	require.Less(t, moves, 40)
}

func TestAStringThatCannotGrowStaysAsItWas(t *testing.T) {
	s := shardtest.New(t)
	set(s, noise[:MaxInRecord+1])
	cell := open(s)
	defer func() {
		require.IsType(t, &arena.Exhausted{}, recover())
		require.False(t, cell.Changed())
		require.True(t, bytes.Equal(noise[:MaxInRecord+1], cell.Bytes()))
	}()
	Edit(cell, 1<<32, 1)
}

func TestAStringThatIsNeverStoredIsCollected(t *testing.T) {
	Zeros(MaxInRecord + 1)
	runtime.GC()
	requireAllGivenBack(t)
}
