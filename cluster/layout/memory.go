package layout

import "strings"

// Memory is a node's use of memory, in bytes. It is all zero for a node that does not say.
type Memory struct {
	// Data is what its keys take, and Expiring about what those with a deadline do.
	Data     int64 `json:"data,omitempty"`
	Expiring int64 `json:"expiring,omitempty"`
	// Overhead is the rest of what Limit applies to. Limit is maxmemory, and Policy maxmemory-policy.
	Overhead int64  `json:"overhead,omitempty"`
	Limit    int64  `json:"limit,omitempty"`
	Policy   string `json:"policy,omitempty"`
	// Overflowed is the number of slots in a recent move to the node that did not fit.
	Overflowed int `json:"overflowed,omitempty"`
}

// Evicts reports whether the node evicts any keys at its limit.
func (m Memory) Evicts() bool { return m.Policy != "noeviction" }

// Unevictable returns how much of some node's keys this one could not evict.
func (m Memory) Unevictable(keys Memory) int64 {
	switch {
	case strings.HasPrefix(m.Policy, "allkeys-"):
		return 0
	case strings.HasPrefix(m.Policy, "volatile-"):
		return max(keys.Data-keys.Expiring, 0)
	}
	return keys.Data
}
