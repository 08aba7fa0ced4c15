package hash_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/shardtest"
)

func TestBehavesLikeAMapAcrossConversion(t *testing.T) {
	word := rapid.OneOf(rapid.StringMatching(`[ab]{0,3}`), rapid.StringMatching(`[ab]`), rapid.Just(strings.Repeat("x", 200)))
	// Two of these are too long to stay packed.
	value := rapid.OneOf(word, word, rapid.Just(strings.Repeat("y", 20_000)))
	rapid.Check(t, func(t *rapid.T) {
		s := shardtest.New(t)
		limits := hash.Limits{
			Entries:    rapid.IntRange(0, 20).Draw(t, "entries"),
			ValueBytes: rapid.SampledFrom([]int{2, 200, 200}).Draw(t, "valueBytes"),
		}
		model, large := map[string]string{}, false
		var order []string
		open := func() (*shard.Cell, hash.Hash) {
			cell := shardtest.Edit(s, "h", shard.Hash)
			return cell, hash.Of(cell, limits)
		}
		t.Repeat(map[string]func(*rapid.T){
			"set": func(t *rapid.T) {
				cell, h := open()
				field, value := word.Draw(t, "field"), value.Draw(t, "value")
				_, existed := model[field]
				require.Equal(t, !existed, h.Set([]byte(field), []byte(value)))
				require.True(t, cell.Changed())
				cell.Commit()
				model[field] = value
				if !existed {
					order = append(order, field)
				}
				large = large || len(model) > limits.Entries || max(len(field), len(value)) > limits.ValueBytes
			},
			"delete": func(t *rapid.T) {
				cell, h := open()
				field := word.Draw(t, "field")
				_, existed := model[field]
				require.Equal(t, existed, h.Delete([]byte(field)))
				require.Equal(t, existed, cell.Changed())
				cell.Commit()
				delete(model, field)
				order = slices.DeleteFunc(order, func(f string) bool { return f == field })
				large = large && len(model) > 0
			},
			"sample": func(t *rapid.T) {
				_, h := open()
				count, sample := rapid.IntRange(0, 8).Draw(t, "count"), map[string]string{}
				h.Sample(count, func(field, value []byte) { sample[string(field)] = string(value) })
				require.Len(t, sample, min(count, len(model)))
				if len(model) > 0 {
					for field, value := range h.Draws() {
						sample[string(field)] = string(value)
						break
					}
				}
				require.Subset(t, model, sample)
			},
			"": func(t *rapid.T) {
				cell, h := open()
				require.Equal(t, len(model) > 0, cell.Exists())
				require.Equal(t, len(model), h.Len())
				require.Equal(t, large, hash.Encoding(cell) == "hashtable")
				long := 0
				for _, value := range model {
					long += len(value) / 20_000
				}
				require.Equal(t, long > 1, cell.Object() != nil)
				var fields []string
				visit := func(field, value []byte) {
					got, found := h.Get(field)
					require.True(t, found && string(got) == string(value) && string(got) == model[string(field)])
					fields = append(fields, string(field))
				}
				for cursor := h.Scan(0, 2, visit); cursor != 0; {
					cursor = h.Scan(cursor, 2, visit)
				}
				require.ElementsMatch(t, order, fields)
				require.True(t, large || slices.Equal(order, fields))
			},
		})
	})
}

func TestReadingAndOverwritingAllocateNothing(t *testing.T) {
	for _, limits := range []hash.Limits{{}, {Entries: 8, ValueBytes: 8}} {
		h := hash.Of(shardtest.Edit(shardtest.New(t), "h", shard.Hash), limits)
		field, value := []byte("field"), []byte("value")
		require.Zero(t, testing.AllocsPerRun(100, func() {
			h.Set(field, value)
			h.Get(field)
		}))
	}
}
