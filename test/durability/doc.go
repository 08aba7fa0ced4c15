// Package durability tests what is left after a crash, a power loss or a failing disk,
// and that Redis and darter read each other's logs.
package durability
