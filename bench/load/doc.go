// Package load generates load for any RESP server, cheaply enough that one core
// of it keeps one core of a fast server busy.
//
// Requests are rendered into one pool before the clock starts, so sending a
// batch is one write of a slice of it. Each thread drives its connections from
// one epoll or kqueue loop, past Go's network poller, and counts replies
// without decoding them.
//
// Without a rate the loop is closed: a connection sends its next batch when the
// last reply to the one before has arrived. Latency is that of a whole batch, from
// before its write to after its last read. With a rate the loop is open, and latency
// runs from when a batch was due, so a pause counts against every batch that it delays.
//
// An operation is one pass through a workload's template: an MGET of ten keys is
// one, and so is a whole MULTI block.
package load
