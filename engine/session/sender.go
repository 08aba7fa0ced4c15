package session

import (
	"errors"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
)

// sender is a session as the executor sees it.
type sender Session

func (s *sender) NewReply() resp.Writer {
	if s.Replays {
		return resp.Writer{Buf: s.loop.pool.takeBuffer()}
	}
	return resp.Writer{Buf: s.loop.pool.takeBuffer(), RESP3: s.resp3, Limit: s.registry.Settings.replyLimit(), Grow: headroom.Grow}
}

func (s *sender) Recycle(buf []byte)              { s.loop.pool.putBuffer(buf) }
func (s *sender) Authorized(*executor.Batch) bool { return s.planner.authorized() }
func (s *sender) Authorize(b *executor.Batch)     { s.planner.reauthorize(b) }
func (s *sender) Route(b *executor.Batch) error   { return s.planner.routeNextUnit(b) }
func (s *sender) FlushPushes(c *executor.Call)    { (*Session)(s).FlushPushes(c) }
func (s *sender) ReplyLimit() int                 { return s.registry.Settings.replyLimit() }
func (s *sender) Wake()                           { (*Session)(s).Wake() }
func (s *sender) Overflow()                       { s.output.overflow() }

func (s *sender) Permit(cmd *command.Row, args [][]byte) error {
	if denial := (*Session)(s).Check(cmd, args); denial != nil {
		return denial
	}
	return nil
}

func (s *sender) Rejected(c *executor.Call, err error) {
	if denial, ok := errors.AsType[*Denial](err); ok {
		s.registry.OnDenial(c, denial)
	}
}

// Mute drops the reply just written, unless it confirms a subscription.
func (s *sender) Mute(out *resp.Writer, mark int, cmd *command.Row) {
	if cmd == nil || cmd.Flags&command.PubSub == 0 || cmd.Class != command.SessionState {
		out.Buf = out.Buf[:mark]
	}
	switch s.replyMode {
	case ReplySkipNext:
		s.replyMode = replySkipThis
	case replySkipThis:
		(*Session)(s).SetReplyMode(ReplyOn)
	}
}

// Finish queues the reply with the session's pushes, which keeps it in order with them.
func (s *sender) Finish(reply []byte, mustConfirm order.Position, wrote bool) {
	s.pushes.change(func(queued *executor.Replies) { queued.AddReply(reply, mustConfirm, wrote) })
}
