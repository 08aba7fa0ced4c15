// Package census counts and lists a node's keys by slot.
//
// No index is kept, since every write and every key would pay for it. A question is answered
// by a walk over all keys instead (walk.go). One goroutine makes it in slices, while the
// asker waits and other clients' commands go on. The questions that arrive meanwhile share
// the next walk, so each sees all that was written before it was asked. As with SCAN, a key
// that stays throughout is met exactly once, and one that comes or goes may be met or not.
//
// Tools ask for every slot in turn, so a walk's counts are kept until a key changes.
//
// A transaction or a script cannot wait, and so makes its walk at once, holding every shard.
package census
