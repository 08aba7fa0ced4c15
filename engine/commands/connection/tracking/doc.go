// Package tracking is the server's side of client-side caching: CLIENT TRACKING.
//
// # Why no client keeps a stale value
//
// Each shard has its own table of who has read its keys (table.go). A read is
// entered there, and a change is looked up there, under the token that the read or
// the change itself runs under. So a change either comes before a read, which sees
// it, or after the entry, and is announced. The announcement joins the client's
// queue before the writer has its reply, and cannot overtake the reply to the read,
// since a session takes pushes only between its batches' replies.
//
// # Who owns what
//
// CLIENT TRACKING borrows every shard. The set of trackers, their options and the
// prefixes of broadcast mode (broadcast.go) change only then, and are read under any
// token. A connection that closes marks its tracker as stopped at once, and a task
// that borrows every shard removes it. The tables drop stopped trackers as they
// come across them. While nobody tracks, nothing observes commands.
//
// As in Redis, a key's name is tracked without its database.
package tracking
