package arena

import (
	"bytes"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func newArena(t interface{ Cleanup(func()) }) *Arena {
	a := New(nil)
	t.Cleanup(func() { a.Reset(); a.Unmap() })
	return a
}

// block is an allocation whose two ends hold a stamp.
type block struct {
	ref   Ref
	size  int
	stamp byte
	page  bool
}

func (b block) ends(a *Arena) [2][]byte {
	mem := unsafe.Slice((*byte)(a.Pointer(b.ref)), Fit(b.size))
	n := min(len(mem), 256)
	return [2][]byte{mem[:n], mem[len(mem)-n:]}
}

func (b block) stamped(a *Arena) block {
	for _, end := range b.ends(a) {
		copy(end, bytes.Repeat([]byte{b.stamp}, len(end)))
	}
	return b
}

func (b block) intact(a *Arena) bool {
	ends := b.ends(a)
	return bytes.Count(ends[0], []byte{b.stamp})+bytes.Count(ends[1], []byte{b.stamp}) == 2*len(ends[0])
}

func (b block) free(a *Arena) {
	if b.page {
		a.FreePage(b.ref)
	} else {
		a.Free(b.ref, b.size)
	}
}

func trimAll(a *Arena) {
	for a.Trim() {
		a.Unmap()
	}
}

// compact moves blocks for as long as that wins anything.
func compact(a *Arena, moved func(from, to Ref)) {
	for {
		refs := a.Sparse(nil)
		if len(refs) == 0 {
			refs = a.Shorten(nil)
		}
		if len(refs) == 0 {
			return
		}
		for _, ref := range refs {
			moved(ref, a.AllocLike(ref))
			a.freeBlock(ref)
		}
	}
}

func TestFitGivesEachClassOneSize(t *testing.T) {
	sizeOf := map[int]int{}
	for size := 1; size <= 3*MaxRunBytes; size += 1 + size/1024 {
		fit := Fit(size)
		require.True(t, size <= fit && fit == Fit(fit) && fit%2 == 0, "size %d", size)
		if fit > maxSlabBlock {
			require.True(t, fit%PageBytes == 0 && fit-size < size/32+1, "size %d", size)
			continue
		}
		require.Less(t, fit-size, min(size/16+2, max(size/32+1, 16)))
		if _, seen := sizeOf[classOf(fit)]; !seen {
			sizeOf[classOf(fit)] = fit
		}
		require.Equal(t, sizeOf[classOf(fit)], fit)
	}
	require.Len(t, sizeOf, classCount-1)
	require.Equal(t, classCount-1, classOf(maxSlabBlock))
}

func TestBlocksNeverOverlapAndAreAllAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := newArena(t)
		var live []block
		var stamp byte
		keep := func(b block) {
			stamp = stamp%255 + 1
			b.stamp = stamp
			live = append(live, b.stamped(a))
		}
		alloc := func(from, to, most int) func(*rapid.T) {
			return func(t *rapid.T) {
				size := rapid.IntRange(from, to).Draw(t, "size")
				for range rapid.IntRange(1, most).Draw(t, "count") {
					keep(block{ref: a.Alloc(size), size: size})
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"fine class":   alloc(1, fineBytes, 400),
			"coarse class": alloc(fineBytes+1, 32<<10, 50),
			"large class":  alloc(32<<10, maxSlabBlock, 10),
			"run":          alloc(maxSlabBlock+1, MaxRunBytes, 3),
			"own mapping":  alloc(MaxRunBytes+1, chunkBytes+MaxRunBytes, 1),
			"page": func(t *rapid.T) {
				ref := a.AllocPage()
				require.Zero(t, uintptr(a.Pointer(ref))%PageBytes)
				keep(block{ref: ref, size: PageBytes, page: true})
			},
			"free": func(t *rapid.T) {
				from, every, i := rapid.IntRange(0, len(live)).Draw(t, "from"), rapid.IntRange(1, 4).Draw(t, "every"), 0
				live = slices.DeleteFunc(live, func(b block) bool {
					i++
					if i <= from || i%every != 0 {
						return false
					}
					b.free(a)
					return true
				})
			},
			"compact": func(t *rapid.T) {
				before, index := a.Stats(), map[Ref]int{}
				for i, b := range live {
					index[b.ref] = i
				}
				compact(a, func(from, to Ref) {
					i := index[from]
					index[to] = i
					live[i].ref = to
					live[i].stamped(a)
				})
				require.LessOrEqual(t, a.Stats().Slack, before.Slack)
			},
			"trim": func(t *rapid.T) {
				idle := a.Stats().Idle
				require.Equal(t, idle > 0, a.Trim())
				require.True(t, idle == 0 || a.Stats().Idle < idle)
			},
			"reset": func(t *rapid.T) {
				if rapid.IntRange(0, 3).Draw(t, "skip") > 0 {
					t.Skip("resets are rare")
				}
				a.Reset()
				live = nil
				require.Zero(t, a.Stats())
			},
			"": func(t *rapid.T) {
				a.Unmap()
				var used int64
				var end uintptr
				slices.SortFunc(live, func(x, y block) int { return int(uintptr(a.Pointer(x.ref)) - uintptr(a.Pointer(y.ref))) })
				for _, b := range live {
					start := uintptr(a.Pointer(b.ref))
					if b.ref == 0 || start < end || !b.intact(a) {
						t.Fatalf("%+v overlaps another block or was overwritten", b)
					}
					used, end = used+int64(Fit(b.size)), start+uintptr(Fit(b.size))
				}
				require.Equal(t, used, a.Stats().Used)
			},
		})
		for _, b := range live {
			b.free(a)
		}
		trimAll(a)
		require.Zero(t, a.Stats())
		require.False(t, slices.ContainsFunc(a.chunks, func(c *chunk) bool { return c != nil }), "a mapping is left")
	})
}

func TestFreedMappingStaysReadableUntilUnmap(t *testing.T) {
	a := newArena(t)
	b := block{ref: a.Alloc(2 * MaxRunBytes), size: 2 * MaxRunBytes, stamp: 7}.stamped(a)
	stale := b.ends(a)[1]
	b.free(a)
	require.EqualValues(t, 7, stale[0])
}

func TestMovingSparseBlocksWinsSlackBack(t *testing.T) {
	for _, size := range []int{40, 1000, 20000} {
		a := newArena(t)
		refs := make([]Ref, (16<<20)/size)
		for i := range refs {
			refs[i] = a.Alloc(size)
		}
		for i, ref := range refs {
			if i%4 != 0 {
				a.Free(ref, size)
			}
		}
		require.Greater(t, a.Stats().Slack, a.Stats().Used)
		moves := 0
		for sparse := a.Sparse(nil); len(sparse) > 0; sparse = a.Sparse(nil) {
			for _, ref := range sparse {
				a.Alloc(size)
				a.Free(ref, size)
				moves++
			}
		}
		require.Less(t, a.Stats().Slack, a.Stats().Used/8, "size %d", size)
		require.Less(t, moves, len(refs)/4, "size %d: no more moves than blocks", size)
	}
}

func TestRoundingAndSlackStaySmall(t *testing.T) {
	for _, sizes := range [][2]int{{100, 1000}, {1000, 10_000}, {10_000, 100_000}, {1032, 1032}, {4200, 4200}, {33_000, 33_000}} {
		a, wanted := newArena(t), 0
		for i := 0; wanted < 32<<20; i++ {
			size := sizes[0] + i*7919%(sizes[1]-sizes[0]+1)
			a.Alloc(size)
			wanted += size
		}
		compact(a, func(from, to Ref) {})
		require.Less(t, int(a.Stats().Used+a.Stats().Slack), wanted+wanted/20, "sizes %v", sizes)
	}
}

func TestAClassThatIsShortenedAsItGrowsKeepsItsLongSlabs(t *testing.T) {
	a := newArena(t)
	for range 2000 {
		a.Alloc(4200)
		compact(a, func(from, to Ref) {})
	}
	require.Less(t, a.Stats().Slack, a.Stats().Used/20)
}

func TestABlockThatSuitsASmallerSizeIsFreedWhole(t *testing.T) {
	a := newArena(t)
	ref := a.Alloc(1024)
	require.True(t, a.Suits(ref, 1024, 960) && a.Suits(ref, 960, 1024))
	require.False(t, a.Suits(ref, 960, 959) || a.Suits(ref, 960, 1025))
	a.Free(ref, 960)
	trimAll(a)
	require.Zero(t, a.Stats())
}

func TestTheTailIsTrimmedOnceAndNoBlockWithIt(t *testing.T) {
	a := newArena(t)
	var blocks []block
	for range 12 {
		blocks = append(blocks, block{ref: a.Alloc(600 << 10), size: 600 << 10, stamp: 7}.stamped(a))
		a.TrimTail()
		require.Zero(t, a.Tail())
	}
	require.False(t, slices.ContainsFunc(blocks, func(b block) bool { return !b.intact(a) }))
	a.Alloc(hugePageBytes)
	require.Equal(t, -a.Stats().Used&(hugePageBytes-1), a.Tail())
}

func TestRefusedAllocationChangesNothing(t *testing.T) {
	a := newArena(t)
	a.Alloc(100)
	before := a.Stats()
	defer func() {
		require.IsType(t, &Exhausted{}, recover())
		require.Equal(t, before, a.Stats())
		require.NotZero(t, a.Alloc(2*MaxRunBytes))
	}()
	a.Alloc(1 << 60)
}

func TestPlaceSeesEachMapping(t *testing.T) {
	var sizes []int
	a := newArena(t)
	a.bind = func(mem []byte) { sizes = append(sizes, len(mem)) }
	a.Alloc(8)
	a.Alloc(MaxRunBytes)
	a.Reset()
	a.Alloc(2 * MaxRunBytes)
	require.Equal(t, []int{chunkBytes, 2 * MaxRunBytes}, sizes)
}
