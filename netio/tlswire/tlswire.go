// Package tlswire runs crypto/tls on an event loop. The handshake uses the socket
// and may block. After Detach, the caller moves the ciphertext, and nothing blocks.
package tlswire

import (
	"crypto/tls"
	"errors"
	"net"
	"os"
	"slices"
)

const (
	recordBytes    = 16 << 10
	recordOverhead = 32
	// maxOwedBytes bounds the answers to key updates that await the next Seal.
	maxOwedBytes = 64 << 10
)

// errEmpty is a temporary error, after which crypto/tls keeps a partial record and
// can be read again.
var errEmpty = os.ErrDeadlineExceeded

// Conn is an ordinary TLS connection until Detach.
type Conn struct {
	*tls.Conn
	wire wire
}

// New makes the side of a connection that tls.Server or tls.Client would.
func New(side func(net.Conn, *tls.Config) *tls.Conn, socket net.Conn, config *tls.Config) *Conn {
	c := &Conn{wire: wire{Conn: socket}}
	c.Conn = side(&c.wire, config)
	return c
}

// Detach gives up the socket, once the handshake is over. Records that came with
// the handshake's end are returned by the next Open.
func (c *Conn) Detach() net.Conn {
	c.wire.detached = true
	return c.wire.Conn
}

// Open appends the text of the records that ciphertext completes to dst. The error
// is io.EOF once the peer has said that it will send no more.
func (c *Conn) Open(dst, ciphertext []byte) (_ []byte, err error) {
	c.wire.in = ciphertext
	for err == nil {
		var n int
		dst = slices.Grow(dst, recordBytes)
		n, err = c.Read(dst[len(dst):cap(dst)])
		dst = dst[:len(dst)+n]
	}
	c.wire.in = nil
	if len(c.wire.out) > maxOwedBytes {
		return dst, errors.New("tls: too many key updates")
	} else if errors.Is(err, errEmpty) {
		return dst, nil
	}
	return dst, err
}

// Seal appends the records that carry text to dst.
func (c *Conn) Seal(dst, text []byte) ([]byte, error) {
	w := &c.wire
	w.out = slices.Grow(append(dst, w.out...), len(text)+(len(text)/recordBytes+1)*recordOverhead)
	_, err := c.Write(text)
	dst, w.out = w.out, nil
	return dst, err
}

// Farewell returns the last records to send, which tell the peer that nothing was
// cut off, or why the connection failed.
func (c *Conn) Farewell() []byte {
	_ = c.CloseWrite() // writing to memory cannot fail
	return c.wire.out
}

// wire is what crypto/tls takes for the socket.
type wire struct {
	net.Conn
	detached bool
	in, out  []byte
}

func (w *wire) Read(buf []byte) (int, error) {
	if !w.detached {
		return w.Conn.Read(buf)
	}
	if len(w.in) == 0 {
		return 0, errEmpty
	}
	n := copy(buf, w.in)
	w.in = w.in[n:]
	return n, nil
}

func (w *wire) Write(records []byte) (int, error) {
	if !w.detached {
		return w.Conn.Write(records)
	}
	w.out = append(w.out, records...)
	return len(records), nil
}
