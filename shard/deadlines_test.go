package shard_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/shardtest"
	"github.com/darterdb/darter/shard/table"
	"github.com/darterdb/darter/shard/zset"
)

const (
	seed        = table.Seed(7)
	packedLimit = 6
)

func init() {
	shard.DefineElements(shard.Hash, hash.Elements{})
	shard.DefineElements(shard.Set, set.Elements{})
	shard.DefineElements(shard.ZSet, zset.Elements{})
}

// element is what the model knows of one. A set's has the number 0.
type element struct {
	number   int
	deadline int64
}

type elements map[string]element

// timedShard is a shard whose keys all have one kind, beside a model of them.
type timedShard struct {
	*shard.Shard
	t     *testing.T
	kind  shard.Kind
	now   int64
	model map[string]elements
	// mostAtOnce is the most names that one report has had.
	mostAtOnce int
}

func newTimedShard(t *testing.T, kind shard.Kind) *timedShard {
	shardtest.DefineKinds()
	s := &timedShard{t: t, kind: kind, model: map[string]elements{}}
	s.Shard = shard.New(shard.Options{Seed: seed, ExpiredElements: s.expired, WantsNames: func() bool { return false }})
	t.Cleanup(s.Close)
	s.advance(1_000_000)
	return s
}

func (s *timedShard) advance(millis int64) {
	s.now += millis
	s.SetTime(s.now)
}

func (s *timedShard) isDue(e element) bool { return e.deadline != 0 && e.deadline < s.now }

// expired applies a report to the model, as a replica would.
func (s *timedShard) expired(report *shard.ExpiredElements) {
	all := s.model[string(report.Key)]
	names := slices.Collect(maps.Keys(all))
	if len(report.Names) > 0 {
		names = nil
		for _, name := range report.Names {
			names = append(names, string(name))
		}
	}
	for _, name := range names {
		require.True(s.t, s.isDue(all[name]), name)
		delete(all, name)
	}
	require.Len(s.t, names, report.Count)
	require.Equal(s.t, len(all) == 0, report.Emptied)
	s.mostAtOnce = max(s.mostAtOnce, len(report.Names))
}

func (s *timedShard) open(key string, access shard.Access) *shard.Cell {
	if s.model[key] == nil {
		s.model[key] = elements{}
	}
	cell := new(shard.Cell)
	s.Open(cell, 0, []byte(key), seed.Hash([]byte(key)), access)
	require.True(s.t, cell.Expect(s.kind))
	return cell
}

func (s *timedShard) put(cell *shard.Cell, name string, number int) {
	switch s.kind {
	case shard.Hash:
		hash.Of(cell, hash.Limits{Entries: packedLimit, ValueBytes: 64}).Update([]byte(name), []byte(strconv.Itoa(number)))
	case shard.Set:
		number = 0
		set.Of(cell, set.Limits{Integers: packedLimit, Entries: packedLimit, ValueBytes: 64}).Add([]byte(name))
	default:
		zset.Of(cell, zset.Limits{Entries: packedLimit, MemberBytes: 64}).Add([]byte(name), float64(number), 0)
	}
	all := s.model[string(cell.Key())]
	all[name] = element{number, all[name].deadline}
}

func (s *timedShard) setDeadline(cell *shard.Cell, name string, deadline int64) {
	cell.SetElementDeadline([]byte(name), deadline)
	all := s.model[string(cell.Key())]
	all[name] = element{all[name].number, deadline}
}

func (s *timedShard) remove(cell *shard.Cell, name string, bySpan bool) {
	all := s.model[string(cell.Key())]
	switch z := zset.Of(cell, zset.Limits{}); {
	case s.kind == shard.Hash:
		hash.Of(cell, hash.Limits{}).Delete([]byte(name))
	case s.kind == shard.Set:
		set.Of(cell, set.Limits{}).Remove([]byte(name))
	case bySpan:
		span := zset.Span{From: z.Len() / 2, To: min(z.Len()/2+2, z.Len())}
		for member := range z.Range(span, false) {
			delete(all, string(member))
		}
		z.RemoveSpan(span)
		return
	default:
		z.Remove([]byte(name))
	}
	delete(all, name)
}

func (s *timedShard) has(cell *shard.Cell, name string) (found bool) {
	switch s.kind {
	case shard.Hash:
		_, found = hash.Of(cell, hash.Limits{}).Get([]byte(name))
	case shard.Set:
		found = set.Of(cell, set.Limits{}).Has([]byte(name))
	default:
		_, found = zset.Of(cell, zset.Limits{}).Score([]byte(name))
	}
	return found
}

func (s *timedShard) read(cell *shard.Cell) elements {
	all := elements{}
	add := func(name []byte, number int) { all[string(name)] = element{number, cell.ElementDeadline(name)} }
	switch s.kind {
	case shard.Hash:
		for field, value := range hash.Of(cell, hash.Limits{}).All() {
			number, _ := strconv.Atoi(string(value))
			add(field, number)
		}
	case shard.Set:
		for member := range set.Of(cell, set.Limits{}).All() {
			add(member, 0)
		}
	default:
		for member, score := range zset.Of(cell, zset.Limits{}).All() {
			add(member, int(score))
		}
	}
	return all
}

func (s *timedShard) change(key, other, name string, random *rand.Rand) {
	cell := s.open(key, shard.Write)
	old, exists := s.model[key][name]
	switch choice := random.IntN(40); {
	case choice < 14:
		s.put(cell, name, random.IntN(100_000))
	case choice < 28 && exists:
		s.setDeadline(cell, name, s.now+random.Int64N(300))
	case choice < 31 && exists:
		require.Equal(s.t, old.deadline != 0, cell.ClearElementDeadline([]byte(name)))
		s.model[key][name] = element{number: old.number}
	case choice < 35:
		s.remove(cell, name, choice == 34)
	case choice == 35 && exists:
		cell.SetDeadline(random.Int64N(2) << 60)
	case choice == 36 && random.IntN(4) == 0:
		cell.SetString(nil, 0)
		cell.Delete()
		clear(s.model[key])
	case choice > 37 && exists && key != other:
		target := s.open(other, shard.Write)
		s.model[other] = maps.Clone(s.model[key])
		if choice == 38 {
			target.CopyFrom(cell)
		} else {
			target.MoveFrom(cell)
			clear(s.model[key])
		}
		target.Commit()
	}
	cell.Commit()
}

// check reads a key, and requires that only Keep shows what is due, and that only Remove removes it.
func (s *timedShard) check(key, name string, access shard.Access) {
	want := elements{}
	for name, e := range s.model[key] {
		if s.Expiry == shard.Keep || !s.isDue(e) {
			want[name] = e
		}
	}
	held := len(s.model[key])
	cell := s.open(key, access)
	if s.Expiry != shard.Remove {
		require.Len(s.t, s.model[key], held)
	}
	_, exists := want[name]
	require.Equal(s.t, exists, s.has(cell, name))
	if access != shard.Lookup {
		require.Equal(s.t, want, s.read(cell))
		require.Equal(s.t, len(want) > 0, cell.Exists())
	}
}

func (s *timedShard) checkCounts() {
	timed := 0
	for _, all := range s.model {
		if slices.ContainsFunc(slices.Collect(maps.Values(all)), func(e element) bool { return e.deadline != 0 }) {
			timed++
		}
	}
	require.Equal(s.t, timed, s.TimedKeys(0))
	require.Equal(s.t, timed > 0, s.Features() != 0)
}

// startSnapshot returns a function that finishes it, and requires that it saw the keys of its cut.
func (s *timedShard) startSnapshot() (finish func()) {
	want, got := map[string]elements{}, map[string]elements{}
	for key, all := range s.model {
		if len(all) > 0 {
			want[key] = maps.Clone(all)
		}
	}
	s.StartSnapshot(shard.SaverFunc(func(_ int, cell *shard.Cell) { got[string(cell.Key())] = s.read(cell) }), true)
	return func() {
		for !s.SnapshotSlice() {
		}
		require.Equal(s.t, want, got)
	}
}

func (s *timedShard) maintain() {
	for s.NeedsMaintenance() {
		s.Maintain()
	}
}

func TestDeadlinesFollowTheirElementsThroughEveryChange(t *testing.T) {
	// A collection is large for as long as it has this element.
	long := strings.Repeat("g", 33<<10)
	for _, kind := range []shard.Kind{shard.Hash, shard.Set, shard.ZSet} {
		s, random := newTimedShard(t, kind), rand.New(rand.NewPCG(1, uint64(kind)))
		finishSnapshot := s.startSnapshot()
		for step := range 12_000 {
			number := random.IntN(4)
			key, other := fmt.Sprint("key", number), fmt.Sprint("key", random.IntN(4))
			// The keys differ in how many names they draw from, and in whether all are integers.
			name := []string{"0", "-70000", "5", "9000000000", "3", "", "a", "b", "c", "d", "e", "f", long}[random.IntN(4+3*number)]
			s.advance(random.Int64N(2))
			s.Expiry = shard.ExpiryMode(step / 150 % 3)
			switch choice := random.IntN(100); {
			case choice < 5:
				s.Purge()
				s.maintain()
			case choice < 6:
				finishSnapshot()
				finishSnapshot = s.startSnapshot()
			case choice < 20:
				s.check(key, name, shard.Lookup)
			case choice < 45 || s.Expiry == shard.Hide && choice < 95:
				s.check(key, name, shard.Read)
			default:
				s.change(key, other, name, random)
			}
			s.checkCounts()
		}
		finishSnapshot()
		for key := range s.model {
			cell := s.open(key, shard.Write)
			cell.Delete()
			cell.Commit()
		}
		require.Equal(t, s.Memory().Tables, s.Memory().Used)
		require.Zero(t, s.Memory().Objects)
	}
}

func (s *timedShard) fill(key string, n int, deadline int64) {
	cell := s.open(key, shard.Write)
	for i := range n {
		s.put(cell, fmt.Sprint("name", i), i)
		s.setDeadline(cell, fmt.Sprint("name", i), deadline)
	}
	cell.Commit()
}

func TestActiveExpiryFindsEveryElementInBoundedSlices(t *testing.T) {
	s := newTimedShard(t, shard.Hash)
	for i := range 4000 {
		s.fill(fmt.Sprint("small", i), 2, s.now+int64(1+i%2*1000))
	}
	s.fill("all at once", 3000, s.now+1)
	s.fill("large", 3000, s.now+1)
	s.fill("large", 1, s.now+1000)

	s.advance(2)
	s.Expiry = shard.Hide
	require.False(t, s.NeedsMaintenance())
	s.Expiry = shard.Remove
	s.check("large", "name2999", shard.Lookup)
	require.Greater(t, len(s.model["large"]), 2900)
	s.Maintain()
	require.Greater(t, s.TimedKeys(0), 3800)

	s.maintain()
	require.Equal(t, 2001, s.TimedKeys(0))
	require.LessOrEqual(t, s.mostAtOnce, 256)
	s.Purge() // Compaction now moves the survivors.
	s.maintain()
	s.advance(1000)
	s.maintain()
	keys, _ := s.Len(0)
	require.Zero(t, keys)
	require.Zero(t, s.Memory().Objects)
}

func TestExpiryPacksWhatIsLeftOfALargeCollection(t *testing.T) {
	for _, kind := range []shard.Kind{shard.Hash, shard.Set} {
		s := newTimedShard(t, kind)
		s.fill("k", 50, s.now+1)
		s.fill("k", 5, s.now+1000)
		s.advance(2)
		// The first lookup leaves few elements, but some of them are overdue.
		s.check("k", "name49", shard.Lookup)
		s.check("k", "name48", shard.Lookup)
		require.Zero(t, s.Memory().Objects)
		s.check("k", "name0", shard.Read)
		s.advance(1000)
		s.maintain()
		require.Empty(t, s.model["k"])
	}
}

func TestExpiryPacksWhatIsLeftOfALargeSortedSet(t *testing.T) {
	s := newTimedShard(t, shard.ZSet)
	s.fill("k", 200, s.now+1)
	s.fill("k", 5, s.now+1000)
	require.NotZero(t, s.Memory().Objects)
	s.advance(2)
	s.maintain()
	require.Zero(t, s.Memory().Objects)
	s.check("k", "name0", shard.Read)
}

func TestAFlushFreesTheDeadlinesOfElements(t *testing.T) {
	s := newTimedShard(t, shard.Set)
	var cell shard.Cell
	s.Open(&cell, 1, []byte("k"), seed.Hash([]byte("k")), shard.Write)
	cell.SetString(nil, 0)
	cell.Commit()
	before := s.Memory().Used
	s.fill("small", 2, s.now+1)
	s.fill("large", 100, s.now+1)
	s.Flush(0)
	s.maintain()
	require.Equal(t, before, s.Memory().Used)
	require.Zero(t, s.Memory().Objects)
}
