package rdb

import (
	"bytes"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
	"github.com/darterdb/darter/shard/stream"
)

// freezeKey returns a frozen key, and the bytes that it should write.
func freezeKey(cell *shard.Cell) (key *Frozen, want []byte) {
	var e Encoder
	e.Select(0)
	e.Key(cell).Finish()
	return e.Freeze(0, cell, new(frozentest.Keeper)), e.Buf
}

func writeFrozen(t require.TestingT, key *Frozen) (written []byte, longest int) {
	require.NoError(t, new(Encoder).WriteFrozen(key, func(data []byte) error {
		written = append(written, data...)
		longest = max(longest, len(data))
		return nil
	}))
	return written, longest
}

func TestAFrozenStreamIsWrittenAsItWas(t *testing.T) {
	t.Parallel()
	names := rapid.Map(rapid.SampledFrom([]string{"a", "b"}), func(name string) []byte { return []byte(name) })
	rapid.Check(t, func(t *rapid.T) {
		cell, s := shardtest.Edit(shardtest.New(t), "k", shard.Stream), stream.New()
		cell.SetObject(s)
		now := int64(10_000)
		eachID := func(t *rapid.T, visit func(stream.ID)) {
			from := rapid.Uint64Range(1, 200).Draw(t, "from")
			for i := range rapid.SampledFrom([]uint64{1, 40, 150}).Draw(t, "count") {
				visit(stream.ID{Ms: from + i})
			}
		}
		group := func(t *rapid.T) *stream.Group {
			name := names.Draw(t, "group")
			s.AddGroup(name, stream.ID{}, 0)
			return s.Group(name)
		}
		consumer := func(t *rapid.T, g *stream.Group) *stream.Consumer {
			name := names.Draw(t, "consumer")
			g.AddConsumer(name, now)
			return g.Consumer(name)
		}
		key, want := freezeKey(cell)
		requireFrozen := func() {
			got, _ := writeFrozen(t, key)
			require.True(t, bytes.Equal(want, got), "the frozen stream has changed")
		}
		defer requireFrozen()
		t.Repeat(map[string]func(*rapid.T){
			"freeze": func(*rapid.T) {
				requireFrozen()
				key, want = freezeKey(cell)
			},
			"spill": func(t *rapid.T) {
				_, err := key.Value.Spill(1 << 20)
				require.NoError(t, err)
			},
			"add": func(t *rapid.T) {
				eachID(t, func(stream.ID) {
					id := stream.ID{Ms: s.History().LastID.Ms + 1}
					require.NoError(t, s.Add(id, [][]byte{[]byte("f"), id.Append(nil)}, stream.Limits{NodeEntries: 4}))
				})
			},
			"delete": func(t *rapid.T) { eachID(t, func(id stream.ID) { s.Delete(id) }) },
			"trim": func(t *rapid.T) {
				trim := stream.Trim{MaxLen: rapid.Int64Range(0, 200).Draw(t, "length")}
				s.TrimEach(trim, stream.OnlyAcknowledged, func(stream.ID) {})
			},
			"assign": func(t *rapid.T) {
				g := group(t)
				c := consumer(t, g)
				c.ActiveAt, g.EntriesRead = now, now
				eachID(t, func(id stream.ID) { g.Assign(stream.Pending{ID: id, Owner: c, DeliveredAt: now, Deliveries: 1}) })
			},
			"release": func(t *rapid.T) {
				g := group(t)
				eachID(t, func(id stream.ID) { g.Release(id, 2) })
			},
			"ack": func(t *rapid.T) {
				g := group(t)
				eachID(t, func(id stream.ID) { g.Ack(id) })
			},
			"remove consumer": func(t *rapid.T) {
				g := group(t)
				g.RemoveConsumer(consumer(t, g))
			},
			"remove group": func(t *rapid.T) { s.RemoveGroup(names.Draw(t, "group")) },
			"record": func(t *rapid.T) {
				s.SetWindow(stream.Window{Seconds: 1, Messages: rapid.SampledFrom([]int64{100, 100, 100, 3}).Draw(t, "window")})
				producer := names.Draw(t, "producer")
				eachID(t, func(id stream.ID) { s.Producers().Record(producer, id.Append(nil), stream.ID{Ms: uint64(now)}) })
			},
			"": func(*rapid.T) {
				now += 100
				s.Age(now, 50)
			},
		})
	})
}

func TestALongPendingListIsWrittenInParts(t *testing.T) {
	t.Parallel()
	cell, s := shardtest.Edit(shardtest.New(t), "k", shard.Stream), stream.New()
	cell.SetObject(s)
	g := s.AddGroup([]byte("g"), stream.ID{}, 0)
	for i := range 2 {
		c := g.AddConsumer([]byte(strconv.Itoa(i)), 0)
		for ms := range uint64(20_000) {
			g.Assign(stream.Pending{ID: stream.ID{Ms: 1 + uint64(i)<<32 + ms}, Owner: c})
		}
	}
	key, want := freezeKey(cell)
	got, longest := writeFrozen(t, key)
	require.True(t, bytes.Equal(want, got))
	require.Less(t, longest, 2*drainBytes)

	key, _ = freezeKey(cell)
	key.Value.Close()
	got, _ = writeFrozen(t, key)
	require.Less(t, len(got), 200, "a snapshot that was given up ends at once")
}
