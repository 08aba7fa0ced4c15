// Package frozentest has a keeper for the tests of types that freeze.
package frozentest

import "sync"

// Keeper is a frozen.Keeper that spills to memory.
type Keeper struct {
	mu           sync.Mutex
	copied, kept int64
	spilled      []byte
}

// Holds implements frozen.Keeper.
func (k *Keeper) Holds(copied, kept int64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.copied += copied
	k.kept += kept
}

// Held returns the totals of all that Holds was told.
func (k *Keeper) Held() (copied, kept int64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.copied, k.kept
}

// Store implements frozen.Keeper.
func (k *Keeper) Store(data []byte) (at int64, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.spilled = append(k.spilled, data...)
	return int64(len(k.spilled) - len(data)), nil
}

// Load implements frozen.Keeper.
func (k *Keeper) Load(into []byte, at int64) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	copy(into, k.spilled[at:])
	return nil
}
