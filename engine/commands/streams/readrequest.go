package streams

import (
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// readRequest is an XREAD or an XREADGROUP, and its reply so far.
type readRequest struct {
	call            *command.Call
	keys, ids       [][]byte
	count           int64 // 0 for no limit
	timeout         time.Duration
	blocks          bool
	group, consumer []byte
	hasGroup, noAck bool
	claims          bool
	minIdle         int64
	// retryAfter, unless it is 0, is when a pending entry may have become idle enough.
	retryAfter time.Duration

	mark, answered int
}

// optionValues returns how many arguments follow an option that precedes STREAMS.
func optionValues(option []byte) int {
	switch {
	case command.Is(option, "count"), command.Is(option, "block"), command.Is(option, "claim"):
		return 1
	case command.Is(option, "group"):
		return 2
	}
	return 0
}

// readKeys finds the keys after STREAMS, which may also be a group's or consumer's name.
func readKeys(indexes []int, args [][]byte) []int {
	i := 1
	for i < len(args) && !command.Is(args[i], "streams") {
		i += 1 + optionValues(args[i])
	}
	if rest := len(args) - i - 1; rest%2 == 0 {
		for key := range rest / 2 {
			indexes = append(indexes, i+1+key)
		}
	}
	return indexes
}

func (r *readRequest) parse(c *command.Call, inGroup bool) error {
	r.call, r.mark = c, c.Reply.Mark()
	i := 1
	for ; !c.Is(i, "streams"); i += 1 + optionValues(c.Args[i]) {
		if i == len(c.Args) || i+optionValues(c.Args[i]) >= len(c.Args) {
			return command.ErrSyntax
		}
		if err := r.parseOption(i, inGroup); err != nil {
			return err
		}
	}
	rest := c.Args[i+1:]
	switch {
	case len(rest) == 0:
		return command.ErrSyntax
	case len(rest)%2 != 0:
		expected := "ID, '+', or '$'"
		if inGroup {
			expected = "ID or '>'"
		}
		return resp.Errorf("ERR Unbalanced '%s' list of streams: for each stream key an %s must be specified.", c.Command.Name, expected)
	case inGroup && !r.hasGroup:
		return resp.Error("ERR Missing GROUP option for XREADGROUP")
	}
	r.keys = rest[:len(rest)/2]
	r.ids = rest[len(rest)/2:]
	return nil
}

func (r *readRequest) parseOption(i int, inGroup bool) (err error) {
	const onlyInGroup = " option is only supported by XREADGROUP. You called XREAD instead."
	switch c := r.call; {
	case c.Is(i, "count"):
		r.count, err = c.Int(i + 1)
		r.count = max(r.count, 0)
	case c.Is(i, "block"):
		r.blocks = true
		r.timeout, err = c.TimeoutMillis(i + 1)
	case c.Is(i, "group"):
		if !inGroup {
			return resp.Error("ERR The GROUP" + onlyInGroup)
		}
		r.group = c.Args[i+1]
		r.consumer = c.Args[i+2]
		r.hasGroup = true
	case c.Is(i, "claim"):
		if !inGroup {
			return resp.Error("ERR The CLAIM" + onlyInGroup)
		}
		r.claims = true
		r.minIdle, err = integer(c, i+1, resp.Error("ERR min-idle-time is not an integer or out of range"))
		if err == nil && r.minIdle < 0 {
			err = resp.Error("ERR min-idle-time must be a positive integer")
		}
	case c.Is(i, "noack"):
		if !inGroup {
			return resp.Error("ERR The NOACK" + onlyInGroup)
		}
		r.noAck = true
	default:
		return command.ErrSyntax
	}
	return err
}

// skips reports whether a key is out of reach, because the command has been woken
// on another key's shard. Its first run looks at every key, to check it and to fix "$".
func (r *readRequest) skips(key []byte) bool { return r.call.Resumed() && !r.call.MayTake(key) }

// answer starts one stream's part of the reply. An array of entries follows.
func (r *readRequest) answer(key []byte) {
	r.answered++
	w := r.call.Reply
	if !w.RESP3 {
		w.Array(2)
	}
	w.Bulk(key)
}

// finish completes the reply, or blocks if there is none yet.
func (r *readRequest) finish() error {
	switch w, answered := r.call.Reply, r.answered; {
	case answered > 0 && w.RESP3:
		return w.Before(r.mark, func() { w.Map(answered) })
	case answered > 0:
		return w.ArrayAt(r.mark, answered)
	case r.blocks:
		return r.call.Block(command.Wait{Keys: r.keys, Kind: shard.Stream, EvenIfGone: r.hasGroup, Timeout: r.timeout, RetryAfter: r.retryAfter})
	default:
		return w.NullArray()
	}
}
