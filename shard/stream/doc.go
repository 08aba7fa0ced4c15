// Package stream is the stream type: a log of entries in the order of their IDs,
// and the consumer groups that read it.
//
// A stream that is in use is a [shard.Object]. Its methods know nothing of the cell, so
// whoever changes one calls Touch. A small one without groups is packed into its record
// when it is loaded or cut down, and stays there until its next change (packed.go).
//
// Entries are packed into nodes of bytes; entry.go has the format. A deleted entry keeps its
// bytes until most of its node is deleted. Approximate trimming drops whole nodes, so clients
// can see where nodes end. To end them where Redis does, a node tracks its weight: the size
// that it would have as Redis's listpack. Nodes that are full share buffers (bundle.go).
//
// One structure, a sorted list in pages, holds the nodes, the groups, the
// consumers and the pending lists. A pending entry names its consumer by a
// serial number, so that the garbage collector has nothing to scan in those lists.
//
// A pending entry may have no owner, once it has been released; waiting.go has the orders
// in which entries are claimed. [Producers] is what makes adding a message idempotent.
//
// To save a stream, read the [Image] from [Stream.View] or [Stream.Freeze]. To restore one,
// call [New], [Stream.Load] for each entry and [Stream.SetHistory], and then
// [Stream.AddGroup], [Group.AddConsumer], [Group.Assign] and [Group.Release].
// [Stream.Store] ends that.
package stream
