package gateway

import (
	"io"
	"net/http"
	"time"
)

const (
	// copies is how often a request holds its body and its replies: as they travel, and decoded.
	copies = 2
	// reportBytes of memory are worth telling the session about.
	reportBytes = 16 << 10
	// evictionGrace is how long a request whose session was evicted has to end.
	evictionGrace = time.Second
)

// ErrEvicted ends the body of a request that was closed to free its memory.
var ErrEvicted = Errorf(http.StatusServiceUnavailable, "CLOSED", "the request was closed to keep within maxmemory-clients")

// keep counts part of a body or a reply as the session's, until that closes.
func (s *Session) keep(bytes int64) {
	if s.unreported.Add(copies*bytes) >= reportBytes {
		s.pipe.Keep(s.unreported.Swap(0))
	}
}

// Charge counts a request's body as the session's memory. If the session is evicted, it cuts
// short a client that is slow to send or to read. Call the result before the handler returns.
func (s *Session) Charge(w http.ResponseWriter, r *http.Request) (end func()) {
	r.Body = chargedBody{r.Body, s}
	done := make(chan struct{})
	stop := s.pipe.AfterClose(func() {
		defer close(done)
		if s.pipe.Evicted() {
			// These fail only if the client has gone.
			control, deadline := http.NewResponseController(w), time.Now().Add(evictionGrace)
			_ = control.SetReadDeadline(deadline)
			_ = control.SetWriteDeadline(deadline.Add(evictionGrace))
		}
	})
	return func() {
		if !stop() {
			<-done
		}
	}
}

type chargedBody struct {
	io.ReadCloser
	session *Session
}

func (b chargedBody) Read(buf []byte) (int, error) {
	n, err := b.ReadCloser.Read(buf)
	if b.session.pipe.Evicted() {
		return 0, ErrEvicted
	}
	b.session.keep(int64(n))
	return n, err
}
