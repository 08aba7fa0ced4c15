// Package netio connects sockets to the engine: one gnet event loop for each shard.
//
// Accepting is done here, not by gnet, which stops for good when it runs out of
// file descriptors. Each accepted socket is enrolled with the loop that has the
// fewest. gnet then does the reading, but for the bulk of a large request. It can
// neither pause that, nor say when a backlog has been sent, nor keep a half-closed
// socket, so for those a connection falls back on a duplicate of its descriptor
// (conn.go, backlog.go). Its session stays on its loop throughout.
//
// Replies are written here too, at the end of the loop's turn: all in one call of io_uring
// (outbox.go), or where that is missing by a raw system call each.
//
// A TLS client shakes hands on a goroutine, and is then enrolled like any other.
// Its records are opened and sealed on the loop (tls.go).
package netio
