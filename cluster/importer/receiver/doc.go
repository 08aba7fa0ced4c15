// Package receiver is the server's half of darter import: the command IMPORT.
//
// # Marks
//
// A mark is a key that says how much of the source's stream some keys reflect. In a cluster
// each slot has one, in that slot. Otherwise each source primary has one. IMPORT APPLY runs a
// batch of commands and sets the marks in one round. So whatever replicas, the AOF or a slot move
// carry, the keys and their mark agree. IMPORT END deletes the marks.
//
// While a server has marks it neither expires nor evicts. Only the source can know that a key's
// time is up: a command that extends it may be on its way. A server looks for marks
// whenever its role or its slots change, so this holds from the moment of a promotion.
//
// # Claims
//
// A connection first claims some slots, which tells it their marks. The claim is only in memory, and
// ends as soon as the marks may be other than the connection knows: at a change of role, when one of
// the slots leaves, at a flush, or when another connection claims them. Nothing is applied
// without it, so a batch that was delayed on a dead connection does no harm.
package receiver
