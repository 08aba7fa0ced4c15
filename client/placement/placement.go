// Package placement says where a key belongs: on which node of a ring, or in which slot of a cluster.
package placement

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Slots is the number of slots in a cluster.
const Slots = 16384

// A node's share strays by about one part in the square root of its points: here 2%.
const pointsPerWeight = 2048

// Hash is 32-bit FNV-1a, then MurmurHash3's finalizer to spread names that differ little.
func Hash(s string) uint32 {
	h := uint32(0x811c9dc5)
	for i := range len(s) {
		h = (h ^ uint32(s[i])) * 0x01000193
	}
	h = (h ^ h>>16) * 0x85ebca6b
	h = (h ^ h>>13) * 0xc2b2ae35
	return h ^ h>>16
}

// Slot returns what CLUSTER KEYSLOT does.
func Slot(key string) int {
	var crc uint16
	for _, b := range []byte(tag(key)) {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
	}
	return int(crc % Slots)
}

// Copy names copy number i of a hot key. Its hash tag places it apart from the key.
func Copy(key string, i int) string {
	return "{" + strconv.FormatUint(uint64(Hash(key)+uint32(i)), 10) + "}" + key
}

func tag(key string) string {
	_, rest, _ := strings.Cut(key, "{")
	if inner, _, closed := strings.Cut(rest, "}"); closed && inner != "" {
		return inner
	}
	return key
}

// Ring is a consistent hash. It does not change once made.
type Ring struct{ points []point }

type point struct {
	at   uint32
	node string
}

// NewRing gives each named node a share in proportion to its weight.
func NewRing(weights map[string]int) *Ring {
	var points []point
	for node, weight := range weights {
		for i := range weight * pointsPerWeight {
			points = append(points, point{Hash(node + "#" + strconv.Itoa(i)), node})
		}
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.node, b.node)) })
	return &Ring{points}
}

// Owner returns the key's node, or "" if all are skipped. A nil skip skips none.
func (r *Ring) Owner(key string, skip func(node string) bool) string {
	first, _ := slices.BinarySearchFunc(r.points, Hash(tag(key)), func(p point, at uint32) int { return cmp.Compare(p.at, at) })
	for i := range r.points {
		if node := r.points[(first+i)%len(r.points)].node; skip == nil || !skip(node) {
			return node
		}
	}
	return ""
}
