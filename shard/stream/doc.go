// Package stream is the stream type: a log of entries in the order of their IDs,
// and the consumer groups that read it.
//
// A stream is always a [shard.Object]. Its methods know nothing of the cell, so
// whoever changes one calls Touch.
//
// Entries are packed into nodes of bytes; entry.go has the format. A deleted
// entry keeps its bytes until its whole node is gone. Approximate trimming drops
// whole nodes, so clients can see where nodes end. To end them where Redis does,
// a node tracks its weight: the size that it would have as Redis's listpack.
//
// One structure, a sorted list in pages, holds the nodes, the groups, the
// consumers and the pending lists. A pending entry names its consumer by a
// serial number, so that the garbage collector has nothing to scan in those lists.
//
// A pending entry may have no owner, once it has been released; waiting.go has the orders
// in which entries are claimed. [Producers] is what makes adding a message idempotent.
//
// To save a stream, read [Stream.Nodes], [Stream.Ascend], [Stream.History] and
// [Stream.Groups]. Each list can be resumed from an ID or a name. To restore one,
// call [New], [Stream.Load] for each entry and [Stream.SetHistory], and then
// [Stream.AddGroup], [Group.AddConsumer], [Group.Assign] and [Group.Release].
package stream
