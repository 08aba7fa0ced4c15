package command

import (
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// ErrReplyTooLarge takes the place of a reply for which there is no memory.
const ErrReplyTooLarge = resp.Error("OOM the reply is too large for the memory that is left")

const (
	// effectCopies is how many times its size an effect may take on its way to the AOF and the replicas:
	// in its shard's buffer, in those that that outgrew, and in its round.
	effectCopies = 5
	// replySlack keeps the next few replies from outgrowing a buffer that was made to measure.
	replySlack = 64 << 10
)

// Meter returns the meter for memory that the handler takes in proportion to a value. The command
// fails with OOM where that finds no room, so it must not have changed a key by then. A replay has no limit.
func (c *Call) Meter() *headroom.Meter {
	if c.Replaying() {
		return nil
	}
	if c.Command.Flags&Grows != 0 {
		return &c.visit.stored
	}
	return &c.visit.transient
}

// MeterWrite counts the arguments of a write that a script is about to make, which no request has brought.
func (c *Call) MeterWrite(args [][]byte) error {
	if c.Replaying() {
		return nil
	}
	// Each argument may take this much in a collection, beside its text.
	const elementBytes = 32
	size := argumentBytes(args)
	if err := c.visit.stored.Try(size + len(args)*elementBytes + c.EffectMemory(size)); err != nil {
		return resp.Error("OOM " + err.Error())
	}
	return nil
}

// EffectMemory returns the memory that it takes to log effects of some size.
func (c *Call) EffectMemory(bytes int) int {
	if !c.Logging() {
		return 0
	}
	return effectCopies * bytes
}

// ExpectReply makes room for a large reply at once, by the Meter. That takes far less
// memory than a buffer that doubles, and fails the command before it has written or changed anything.
func (c *Call) ExpectReply(bytes int) {
	w := c.Reply
	size := len(w.Buf) + bytes
	// In a long transaction the buffer goes on doubling, or each reply would copy all those before it.
	if bytes < max(headroom.LargeBytes, len(w.Buf)) || size <= cap(w.Buf) || w.Full() {
		return
	}
	if w.Limit > 0 && size > w.Limit {
		return // the writer applies its limit to the true size
	}
	if c.client != nil && c.client.Encrypted {
		defer c.Meter().ClaimBlock(size).Release()
	}
	w.Buf = append(headroom.Make[byte](c.Meter(), size+replySlack), w.Buf...)
}

// ReplyPayload writes an existing key's value as DUMP does, straight into the reply.
func (c *Call) ReplyPayload(preferred rdb.Dialect, cell *shard.Cell) error {
	payload := rdb.Measure(preferred, cell)
	c.ExpectReply(resp.BulkBytes(payload.Size))
	return c.Reply.BulkFrom(payload.Size, payload.Append)
}

// Dump is rdb.DumpIn within the memory that a meter allows, and with no buffer but its result.
func Dump(meter *headroom.Meter, preferred rdb.Dialect, cell *shard.Cell) []byte {
	payload := rdb.Measure(preferred, cell)
	return payload.Append(headroom.Make[byte](meter, payload.Size))
}

// ExpectSample finds the memory to pick count different elements of a collection. A sample
// of up to an eighth remembers its picks, and a larger one is drawn in one pass.
func (c *Call) ExpectSample(count, length int) {
	const pickBytes = 48
	if count <= length/8 {
		c.Meter().Add(count * pickBytes)
	}
}

// settleStarved follows a handler whose reply, from a mark on, has found no memory. If the command
// has changed nothing it fails. Otherwise an error would be a lie, so the reply stays lost and the client is closed.
func (c *Frame) settleStarved(mark int, err error) error {
	flags := c.Command.Flags
	onlyUsesKeys := flags&(ReadOnly|Write) != 0 && flags&ExecutesLua == 0
	switch {
	case c.Command.Class >= EachKeyArray:
		// This is one piece of a reply, and invokeEach settles the whole.
	case !onlyUsesKeys || c.logsItself || c.changedAKey():
		c.Reply.Spill(mark)
	default:
		c.Reply.Rewind(mark)
		return ErrReplyTooLarge
	}
	return err
}
