// Package blocking tests the real binary's blocking list commands at 1, 2 and 5
// shards: who is served first, in what order replies come, and that no element is
// lost or given twice.
//
// The server seeds its hash at random, so a test cannot place a key. It uses enough
// keys that some lie on different shards.
package blocking
