package session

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

// StartFeed hands the session to a feed in place of a reply. It is for a command of
// its own that is of class SessionState, and CanBlock.
func (s *Session) StartFeed(feed Feed) {
	s.nextFeed = feed
	s.shown.fed.Store(true)
}

// Fed reports whether a feed has taken the session over. Any goroutine may call it.
func (s *Session) Fed() bool { return s.shown.fed.Load() }

func (s *Session) runFeed() {
	in := &s.input
	var space [8][]byte
	for !in.needsInput {
		args, size, err := in.parser.Next(in.unread(), space[:0])
		in.consume(size)
		if err != nil {
			in.abandon()
		} else if size == 0 {
			in.needsInput = true
		} else {
			s.feed.Request(args)
		}
	}
	if s.draining.Load() {
		in.ended = true
	}
	if len(s.output.held) > 0 || s.output.unsent() >= feedBytes {
		return
	}
	data, ended := s.feed.Fill(s.loop.pool.takeBuffer(), feedBytes)
	if ended {
		in.abandon()
	} else if len(data) == feedBytes {
		s.Wake()
	}
	s.output.makeReady(data)
}
