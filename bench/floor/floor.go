// Package floor is a server that stores nothing and answers with canned
// replies, on the transport that darter uses: gnet, one loop for each shard.
// What it reaches is what the kernel, gnet and the load generator leave for a
// real server.
//
// For each read it counts the requests that are complete, stepping over their
// arguments by length, and writes that many replies as one slice of a ring that
// was rendered at the start. It copies and allocates nothing.
package floor

import (
	"context"
	"errors"

	"github.com/panjf2000/gnet/v2"

	"github.com/darterdb/darter/bench/frames"
)

const (
	// A run of replies up to this size leaves in one write wherever it starts.
	wrapBytes = 1 << 20
	// A client that leaves more than this unread is cut off.
	maxUnreadBytes = 1 << 30
)

type server struct {
	gnet.BuiltinEventEngine
	booted chan gnet.Engine

	// ring holds the replies, then repeats them for wrapBytes more.
	ring    []byte
	offsets []int // of each reply in ring, and of its end
	period  int   // the number of replies before they repeat
}

type session struct {
	counter frames.Counter
	next    int // the reply to give next, less than period
}

// Serve answers at a TCP address with the replies in rotation, one for each
// request, until ctx ends.
func Serve(ctx context.Context, address string, loops int, replies [][]byte) error {
	if len(replies) == 0 || loops < 1 {
		return errors.New("the floor needs at least one reply and one loop")
	}
	s := &server{booted: make(chan gnet.Engine, 1), offsets: []int{0}, period: len(replies)}
	for i := 0; i < s.period || len(s.ring) < s.offsets[s.period]+wrapBytes; i++ {
		s.ring = append(s.ring, replies[i%s.period]...)
		s.offsets = append(s.offsets, len(s.ring))
	}

	stopped := make(chan error, 1)
	go func() {
		stopped <- gnet.Run(s, "tcp://"+address, gnet.WithNumEventLoop(loops),
			gnet.WithTCPNoDelay(gnet.TCPNoDelay), gnet.WithReuseAddr(true))
	}()
	select {
	case err := <-stopped:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-stopped:
		return err
	case engine := <-s.booted:
		return errors.Join(engine.Stop(context.WithoutCancel(ctx)), <-stopped)
	}
}

func (s *server) OnBoot(engine gnet.Engine) gnet.Action {
	s.booted <- engine
	return gnet.None
}

func (s *server) OnOpen(c gnet.Conn) ([]byte, gnet.Action) {
	c.SetContext(new(session))
	return nil, gnet.None
}

func (s *server) OnTraffic(c gnet.Conn) gnet.Action {
	session := c.Context().(*session)
	input, err := c.Next(-1)
	if err != nil {
		return gnet.Close
	}
	requests, err := session.counter.Feed(input)
	for requests > 0 && err == nil {
		end := min(session.next+requests, len(s.offsets)-1)
		_, err = c.Write(s.ring[s.offsets[session.next]:s.offsets[end]])
		requests -= end - session.next
		session.next = end % s.period
	}
	if err != nil || c.OutboundBuffered() > maxUnreadBytes {
		return gnet.Close
	}
	return gnet.None
}
