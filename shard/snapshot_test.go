package shard

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard/table"
)

// tally is an Object that is changed in place, and that takes slices to save.
type tally struct{ n int }

func (*tally) Len() int        { return 1 }
func (*tally) Bytes() int      { return 8 }
func (t *tally) Clone() Object { return &tally{t.n} }

const (
	churnDatabases = 3
	churnKeys      = 6000
)

const churnSeed table.Seed = 7

// churn changes a shard in every way that a snapshot has to survive.
type churn struct {
	*Shard
	rand *rand.Rand
}

func (c churn) open(db, n int, access Access) *Cell {
	cell, key := new(Cell), []byte(strconv.Itoa(n))
	c.Open(cell, db, key, churnSeed.Hash(key), access)
	return cell
}

func contentOf(cell *Cell) string {
	if object, ok := cell.Object().(*tally); ok {
		return fmt.Sprint(object.n, cell.Deadline())
	}
	return fmt.Sprint(string(cell.Bytes()), cell.Deadline())
}

// contents reads the keys that a snapshot must save.
func (c churn) contents(keepOverdue bool) map[string]string {
	defer func(mode ExpiryMode) { c.Expiry = mode }(c.Expiry)
	c.Expiry = Hide
	if keepOverdue {
		c.Expiry = Keep
	}
	all := map[string]string{}
	for db := range churnDatabases {
		c.Each(db, func(key []byte, _ Kind) {
			var cell Cell
			c.Open(&cell, db, key, churnSeed.Hash(key), Quiet)
			all[fmt.Sprint(db, ":", string(key))] = contentOf(&cell)
		})
	}
	return all
}

func (c churn) write(db, n int) {
	cell := c.open(db, n, Read)
	cell.Upgrade()
	switch object, _ := cell.Object().(*tally); {
	case object != nil:
		object.n++
		cell.Touch()
	case c.rand.IntN(100) == 0:
		cell.Reset(List)
		cell.SetObject(new(tally))
	case c.rand.IntN(4) == 0:
		cell.SetString([]byte("brief"), c.now+c.rand.Int64N(5))
	default:
		cell.SetString(bytes.Repeat([]byte{byte(c.rand.Uint32())}, c.rand.IntN(300)), 0)
	}
	cell.Commit()
}

func (c churn) rename(db, n int) {
	source, target := c.open(db, n, Write), c.open(c.rand.IntN(churnDatabases), (n+1)%churnKeys, Write)
	if source.Exists() {
		target.MoveFrom(source)
	}
	source.Commit()
	target.Commit()
}

func (c churn) step() {
	db, from := c.rand.IntN(churnDatabases), c.rand.IntN(churnKeys)
	each := func(count int, change func(db, n int)) {
		for n := range count {
			change(db, (from+n)%churnKeys)
		}
	}
	switch c.rand.IntN(40) {
	case 0:
		c.Flush(db)
	case 1, 2:
		c.Swap(db, c.rand.IntN(churnDatabases))
	case 3, 4:
		each(churnKeys/2, c.write)
	case 5:
		each(churnKeys*9/10, func(db, n int) { c.open(db, n, Write).Delete() })
	case 6, 7, 8:
		c.SetTime(c.now + 2)
		c.Maintain()
	default:
		each(20, c.write)
		each(20, c.rename)
	}
}

func TestSnapshotSavesEachKeyOnceAsItWasAtTheCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := churn{New(Options{Seed: churnSeed, Expired: func(int, []byte) {}}), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
		defer c.Close()
		c.SetTime(1000)
		for n := range churnKeys / 2 {
			c.write(0, n)
		}
		for range 2 {
			keepOverdue, abandon := c.rand.IntN(2) == 0, c.rand.IntN(4) == 0
			c.SetTime(c.now + 2)
			want, saved := c.contents(keepOverdue), map[string]string{}
			c.StartSnapshot(SaverFunc(func(db int, cell *Cell) {
				name := fmt.Sprint(db, ":", string(cell.Key()))
				if _, twice := saved[name]; twice || contentOf(cell) != want[name] {
					t.Fatalf("%s was saved twice, or not as it was at the cut", name)
				}
				saved[name] = want[name]
			}), keepOverdue)
			for !c.SnapshotSlice() {
				if c.rand.IntN(4) == 0 {
					c.step()
				}
				if abandon && c.HasFlushed() {
					c.FreeFlushed()
				} else if abandon && c.rand.IntN(8) == 0 {
					c.AbandonSnapshot()
				}
			}
			if !abandon {
				require.Equal(t, len(want), len(saved))
			}
		}
	})
}

// SaverFunc is a Saver for tests.
type SaverFunc func(db int, cell *Cell)

func (f SaverFunc) Save(db int, cell *Cell) { f(db, cell) }
func (SaverFunc) Flushed()                  {}
