package engine

// feedBytes is how much of a feed is written at a time, and how much may be unsent.
const feedBytes = 256 << 10

// Feed takes a session over, to send it a stream that is not made of replies. Its
// methods are called on the session's loop and hold no shard, so they go on
// through pauses, busy scripts and unconfirmed rounds.
type Feed interface {
	// Fill appends up to limit bytes that are ready to be sent, and reports whether
	// the feed has ended with them. When there are more, the feed calls Session.Wake.
	Fill(buf []byte, limit int) (filled []byte, ended bool)
	// Request is given each later request of the client, even an empty one. None gets a reply.
	Request(args [][]byte)
	// Closed says that the connection has gone.
	Closed()
}

// StartFeed hands the session to a feed in place of a reply. The command must be of
// class SessionState, and CanBlock.
func (c *Call) StartFeed(feed Feed) {
	c.Session.nextFeed = feed
	c.Session.fed.Store(true)
}

// Fed reports whether a feed has taken the session over. Any goroutine may call it.
func (s *Session) Fed() bool { return s.fed.Load() }

// Wake has the session's feed asked for more. Any goroutine may call it.
func (s *Session) Wake() { s.post() }

func (s *Session) runFeed() {
	in := &s.input
	var space [8][]byte
	for !in.starved {
		args, size, err := s.parser.Next(in.unread(), space[:0])
		if in.consume(size); err != nil {
			in.abandon()
		} else if size == 0 {
			in.starved = true
		} else {
			s.feed.Request(args)
		}
	}
	if s.draining.Load() {
		in.ended = true
	}
	if len(s.output.held) > 0 || s.unsent() >= feedBytes {
		return
	}
	data, ended := s.feed.Fill(s.loop.takeBuffer(), feedBytes)
	if ended {
		in.abandon()
	} else if len(data) == feedBytes {
		s.post()
	}
	s.makeReady(data)
}
