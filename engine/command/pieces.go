package command

import "github.com/darterdb/darter/resp"

// The handler of an EachKey command runs once for each key. Each such piece has
// the arguments of a command that names only that key.

func (c *Frame) setPiece(args [][]byte, piece int) {
	size := c.Command.Keys.Step
	c.piece[0] = args[0]
	copy(c.piece[1:], args[1+piece*size:][:size])
	c.Args = c.piece[:1+size]
}

// invokeEach runs an EachKey command whose shards are all held.
func (c *Frame) invokeEach() {
	args, size := c.Args, c.Command.Keys.Step
	if (len(args)-1)%size != 0 {
		c.fail(ArityError(c.Command))
		return
	}
	pieces := (len(args) - 1) / size
	start := c.Reply.Mark()
	j := StartJoin(c.Reply, c.Command.Class, pieces)
	for piece := range pieces {
		mark := c.Reply.Mark()
		c.setPiece(args, piece)
		c.Invoke()
		if j.Absorb(c.Reply.Buf[mark:]) {
			c.Reply.Buf = c.Reply.Buf[:mark]
		}
	}
	j.Finish(c.Reply)
	c.Args = args
	switch {
	case !c.Reply.Starved():
	case c.Command.Flags&ReadOnly != 0:
		c.Reply.Rewind(start)
		c.fail(ErrReplyTooLarge)
	default:
		c.Reply.Spill(start)
	}
}

// Joiner makes one reply of the replies to the pieces of an EachKey command.
type Joiner struct {
	class   Class
	sum     int64
	failure []byte
}

// StartJoin writes what comes before the pieces' replies.
func StartJoin(out *resp.Writer, class Class, pieces int) Joiner {
	if class == EachKeyArray {
		out.Array(pieces)
	}
	return Joiner{class: class}
}

// Absorb takes a piece's reply. It reports false if that belongs in the output as it is.
func (j *Joiner) Absorb(reply []byte) bool {
	switch {
	case j.class == EachKeyArray:
		return false
	case len(reply) == 0: // the writer is full
	case reply[0] == '-':
		j.failure = append(j.failure[:0], reply...)
	case j.class == EachKeySum:
		n, _ := resp.ParseInt(reply[1 : len(reply)-2])
		j.sum += n
	}
	return true
}

// Finish writes what comes after them.
func (j *Joiner) Finish(out *resp.Writer) {
	switch {
	case j.failure != nil:
		out.Raw(j.failure)
	case j.class == EachKeySum:
		out.Int(j.sum)
	case j.class == EachKeyOK:
		out.OK()
	}
}
