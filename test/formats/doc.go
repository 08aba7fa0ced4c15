// Package formats moves data between darter and each peer, both ways: by file, by AOF, by
// replication and by DUMP. It also checks what happens to data that the other side cannot hold.
package formats
