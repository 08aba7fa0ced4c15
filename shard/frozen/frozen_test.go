package frozen_test

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
)

const pieceBytes = 100

type page struct {
	bytes []byte
	piece frozen.Piece
}

func freeze(count int) (*frozen.Value, *frozentest.Keeper, []page) {
	keeper := new(frozentest.Keeper)
	value, pages := frozen.New(keeper), make([]page, count)
	for i := range pages {
		pages[i].bytes = original(i)
		pages[i].piece = value.Add(pages[i].bytes)
	}
	return value, keeper, pages
}

func original(i int) []byte { return bytes.Repeat([]byte{byte(i), byte(i >> 8)}, pieceBytes/2) }

func requireHeld(t *testing.T, keeper *frozentest.Keeper, wantCopied, wantKept int) {
	t.Helper()
	copied, kept := keeper.Held()
	require.Equal(t, []int{wantCopied, wantKept}, []int{int(copied / pieceBytes), int(kept / pieceBytes)})
}

func TestOnlyUnreadPiecesThatChangeAreHeld(t *testing.T) {
	value, keeper, pages := freeze(5)
	value.Next()
	value.Preserve(&pages[0].piece)
	requireHeld(t, keeper, 0, 0)

	value.Preserve(&pages[1].piece)
	value.Preserve(&pages[1].piece)
	value.Keep(&pages[2].piece)
	requireHeld(t, keeper, 1, 1)
	value.Orphan()
	requireHeld(t, keeper, 1, 3)

	more, err := value.Spill(1 << 20)
	require.NoError(t, err)
	require.False(t, more || value.Shares())
	requireHeld(t, keeper, 0, 0)
}

func TestAClosedValueHoldsNothingAndEndsEarly(t *testing.T) {
	value, keeper, pages := freeze(3)
	value.Preserve(&pages[1].piece)
	value.Close()
	value.Preserve(&pages[2].piece)
	requireHeld(t, keeper, 0, 0)
	_, found := value.Next()
	require.False(t, found)
}

func TestTheReaderSeesTheFrozenBytesWhileTheyChangeAndSpill(t *testing.T) {
	const count = 2000
	for seed := range uint64(20) {
		value, keeper, pages := freeze(count)
		var others sync.WaitGroup
		others.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for step := range count {
				p := &pages[random.IntN(count)]
				if random.IntN(4) == 0 {
					value.Keep(&p.piece)
					p.bytes = nil
				}
				value.Preserve(&p.piece)
				clear(p.bytes)
				if step == count/2 && seed%2 == 0 {
					value.Orphan()
				}
			}
		})
		others.Go(func() {
			for range count {
				_, err := value.Spill(pieceBytes)
				require.NoError(t, err)
			}
		})
		for i := range count {
			data, _ := value.Next()
			require.Equal(t, original(i), data, "piece %d with seed %d", i, seed)
		}
		others.Wait()
		requireHeld(t, keeper, 0, 0)
	}
}
