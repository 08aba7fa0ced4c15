package command

import (
	"math"
	"sync/atomic"
	"time"
)

// Cost is what one command took of the server.
type Cost struct {
	Time time.Duration
	// RequestBytes and ReplyBytes are sizes on the wire.
	RequestBytes, ReplyBytes int
}

// ObserveCost tells the observers what a client's command has cost. A script's commands are part of the script's cost.
func (c *Frame) ObserveCost(cost Cost) {
	if c.client == nil || c.visit.Host.Shard == nil || c.waiters.InScript() {
		return
	}
	if c.client.Replays {
		cost.ReplyBytes = 0
	}
	for _, o := range c.observers() {
		if o.Cost != nil {
			o.Cost(c.Call(), cost)
		}
	}
}

// RequestBytes returns the size of a request as a client library sends it.
func RequestBytes(args [][]byte) int { return headerBytes(len(args)) + argumentBytes(args) }

// pieceBytes returns the share of a request that one piece of an EachKey command stands for.
// The first piece also has the request's header and name.
func (c *Frame) pieceBytes(request [][]byte, piece int) int {
	if piece == 0 {
		return headerBytes(len(request)) + argumentBytes(c.Args)
	}
	return argumentBytes(c.Args[1:])
}

func argumentBytes(args [][]byte) (size int) {
	for _, arg := range args {
		size += headerBytes(len(arg)) + len(arg) + len("\r\n")
	}
	return size
}

func headerBytes(n int) int {
	size := len("*0\r\n")
	for ; n >= 10; n /= 10 {
		size++
	}
	return size
}

// SizeWatch is told of the requests, or the replies, that are larger than a limit. Unlike an
// observer, it leaves batches on their short ways. The zero value is off.
type SizeWatch struct {
	// Record is called on a shard or on the client's loop, by whoever has the client's batch. Set it before Start.
	Record func(client *Client, cmd *Row, args [][]byte, bytes int)

	// below is how far the limit is below the largest int.
	below atomic.Int64
}

// Set has sizes from a threshold on recorded, or with a negative one none. Any goroutine may call it, and Limit.
func (w *SizeWatch) Set(threshold int) {
	limit := math.MaxInt
	if threshold >= 0 {
		limit = max(threshold-1, 0)
	}
	w.below.Store(int64(math.MaxInt - limit))
}

// Limit returns the largest size that is not recorded.
func (w *SizeWatch) Limit() int { return math.MaxInt - int(w.below.Load()) }

// Redacted returns a request's arguments as a log may show them, with any credentials replaced.
func (k *Keyspace) Redacted(cmd *Row, args [][]byte) [][]byte {
	if cmd.Secret == nil {
		return args
	}
	request := &Call{Command: cmd, Args: args, visit: &Visit{Keyspace: k}}
	shown := append([][]byte(nil), args...)
	for i := 1; i < len(shown); i++ {
		if cmd.Secret(request, i) {
			shown[i] = []byte("(redacted)")
		}
	}
	return shown
}
