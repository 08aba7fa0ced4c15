package placement

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPlacementMatchesTheSharedVectors(t *testing.T) {
	var vectors struct {
		Nodes []struct {
			Name   string
			Weight int
		}
		Dead string
		Keys []struct {
			Key, Owner, OwnerWithoutDead, Copy1 string
			Hash                                uint32
		}
	}
	data, err := os.ReadFile("../testdata/placement.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &vectors))
	require.NotEmpty(t, vectors.Keys)
	weights := map[string]int{}
	for _, node := range vectors.Nodes {
		weights[node.Name] = node.Weight
	}
	ring := NewRing(weights)
	for _, v := range vectors.Keys {
		require.Equal(t, v.Hash, Hash(v.Key), v.Key)
		require.Equal(t, v.Copy1, Copy(v.Key, 1))
		require.Equal(t, v.Owner, ring.Owner(v.Key, nil), v.Key)
		require.Equal(t, v.OwnerWithoutDead, ring.Owner(v.Key, func(node string) bool { return node == vectors.Dead }), v.Key)
	}
	require.Empty(t, ring.Owner("a", func(string) bool { return true }))
}

func TestAnEleventhNodeTakesAnEleventhAndTheLoadIsEven(t *testing.T) {
	const keys, added = 220_000, "10.0.0.10:6379"
	weights := map[string]int{}
	for i := range 10 {
		weights[fmt.Sprintf("10.0.0.%d:6379", i)] = 1
	}
	before := NewRing(weights)
	weights[added] = 1
	after := NewRing(weights)
	load, moved := map[string]int{}, 0
	for i := range keys {
		key := fmt.Sprint("key:", i)
		owner := after.Owner(key, nil)
		load[owner]++
		if owner != before.Owner(key, nil) {
			moved++
		}
	}
	require.Equal(t, load[added], moved, "keys move only to the new node")
	for node := range weights {
		require.InEpsilon(t, keys/11, load[node], 0.1, node)
	}
	t.Log(moved, "of", keys, "moved:", load)
}

func TestLoadFollowsWeight(t *testing.T) {
	ring, load := NewRing(map[string]int{"a:1": 1, "b:1": 3}), map[string]int{}
	for i := range 40_000 {
		load[ring.Owner(fmt.Sprint(i), nil)]++
	}
	require.InEpsilon(t, 10_000, load["a:1"], 0.1)
}

func TestSlotsAreThoseOfRedisCluster(t *testing.T) {
	require.Equal(t, 0x31c3, Slot("123456789"))
	require.Equal(t, 12182, Slot("foo"))
	require.Equal(t, 12182, Slot("a{foo}b{c}"))
}
