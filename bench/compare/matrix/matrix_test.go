package matrix

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCellsAreSelectedByTheirFirstParts(t *testing.T) {
	cells, err := Select([]string{"string/1/short", "[hl]*/1M/long"})
	require.NoError(t, err)
	var ids []string
	for _, c := range cells {
		ids = append(ids, c.ID())
	}
	require.Equal(t, []string{"string/1/short/plain", "string/1/short/ttl", "hash/1M/long/plain", "hash/1M/long/ttl", "list/1M/long/plain"}, ids)
	_, err = Select([]string{"hash/3"})
	require.ErrorContains(t, err, "hash/3")
}

func TestChurnKeepsTheSizesAndCountsThePayload(t *testing.T) {
	hashes := map[string]map[string]string{}
	apply := func(args ...string) {
		switch key := args[1]; args[0] {
		case "HSET":
			if hashes[key] == nil {
				hashes[key] = map[string]string{}
			}
			for pair := range slices.Chunk(args[2:], 2) {
				hashes[key][pair[0]] = pair[1]
			}
		case "HDEL":
			for _, name := range args[2:] {
				delete(hashes[key], name)
			}
		case "DEL":
			delete(hashes, key)
		}
	}
	cells, err := Select([]string{"hash/20/short/plain"})
	require.NoError(t, err)
	d := newData(cells[0], 20, apply)
	for _, step := range []func(){d.fill, d.churn} {
		step()
		payload := 0
		for key, fields := range hashes {
			require.Len(t, fields, 20)
			payload += len(key)
			for name, value := range fields {
				payload += len(name) + len(value)
			}
		}
		require.Len(t, hashes, d.keys)
		require.EqualValues(t, payload, d.payload)
	}
}

func TestEachPhaseIsJudgedAgainstItsBetterPeer(t *testing.T) {
	cells, err := Select([]string{"set/2/long/plain"})
	require.NoError(t, err)
	r := NewResults("", 1)
	r.Cells[cells[0].ID()] = map[string]Weights{
		"darter": {{110, 100}, {120, 100}, {150, 100}},
		"Redis":  {{120, 100}, {300, 100}, {125, 100}},
		"Valkey": {{140, 100}, {200, 100}, {130, 100}},
	}
	tables := r.Tables(cells)
	require.Contains(t, tables, "| set/2 | – | – | 0.92 0.60 1.20 | – |")
	require.Contains(t, tables, "The worst is 2.00 (set/2/long/plain restarted), and the median 0.50")
}
