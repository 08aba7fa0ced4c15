package remote

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/resp"
)

const (
	dialTimeout = 5 * time.Second
	// ioTimeout is for each read and write. It is Redis's default repl-timeout.
	ioTimeout = time.Minute
	// slowBytesPerSecond gives the write of a huge value more time than that.
	slowBytesPerSecond = 1 << 20
	readBytes          = 64 << 10
	maxDepth           = 8
)

// Conn is a connection in RESP2. One goroutine may write while another reads.
type Conn struct {
	Addr string
	// Out holds requests until Flush.
	Out resp.Writer
	In  *bufio.Reader
	// Broken says that a read has failed. It belongs to the reader.
	Broken bool

	socket net.Conn
	detach func() bool
}

// Dial connects to one of the service's servers, and logs in. The connection closes with the context.
func (s *Service) Dial(ctx context.Context, addr string) (*Conn, error) {
	return s.dialAs(ctx, addr, s.Login)
}

func (s *Service) dialAs(ctx context.Context, addr string, login Login) (*Conn, error) {
	socket, err := s.openSocket(ctx, addr)
	if err != nil {
		return nil, err
	}
	c := &Conn{Addr: addr, socket: socket, detach: context.AfterFunc(ctx, func() { socket.Close() })}
	c.In = bufio.NewReaderSize(timedReader{c}, readBytes)
	switch {
	case login.User != "":
		_, err = c.Do("AUTH", login.User, login.Password)
	case login.Password != "":
		_, err = c.Do("AUTH", login.Password)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// openSocket takes a certificate for the address, or for a host of the URL. Clusters and
// Sentinels name their nodes by IP address, and certificates often have only the service's name.
func (s *Service) openSocket(ctx context.Context, addr string) (net.Conn, error) {
	plain := &net.Dialer{Timeout: dialTimeout}
	if s.TLS == nil {
		return plain.DialContext(ctx, "tcp", addr)
	}
	secure := &tls.Dialer{NetDialer: plain, Config: s.TLS}
	socket, err := secure.DialContext(ctx, "tcp", addr)
	mismatch, mismatched := errors.AsType[x509.HostnameError](err)
	if !mismatched || slices.Contains(s.Hosts, addr) {
		return socket, err
	}
	for _, named := range s.Hosts {
		host, _, _ := net.SplitHostPort(named)
		if mismatch.Certificate.VerifyHostname(host) == nil {
			secure.Config = s.TLS.Clone()
			secure.Config.ServerName = host
			return secure.DialContext(ctx, "tcp", addr)
		}
	}
	return nil, err
}

type timedReader struct{ *Conn }

func (r timedReader) Read(buf []byte) (int, error) {
	n, err := 0, r.socket.SetReadDeadline(time.Now().Add(ioTimeout))
	if err == nil {
		n, err = r.socket.Read(buf)
	}
	r.Broken = r.Broken || err != nil
	return n, err
}

// Close may be called more than once.
func (c *Conn) Close() {
	c.detach()
	c.socket.Close()
}

// Flush sends Out, and then some more bytes, which it does not copy.
func (c *Conn) Flush(more ...[]byte) error {
	defer c.Out.Reset()
	parts := append(net.Buffers{c.Out.Buf}, more...)
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	err := c.socket.SetWriteDeadline(time.Now().Add(ioTimeout + time.Duration(size/slowBytesPerSecond)*time.Second))
	if err == nil {
		_, err = parts.WriteTo(c.socket)
	}
	return c.named(err)
}

func (c *Conn) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", c.Addr, err)
}

// Do runs one command.
func (c *Conn) Do(args ...string) (Reply, error) {
	c.Out.Strings(args...)
	if err := c.Flush(); err != nil {
		return Reply{}, err
	}
	return c.Receive()
}

// Reply is one of any type.
type Reply struct {
	Null  bool
	Int   int64
	Text  []byte
	Elems []Reply
}

func (r Reply) String() string { return string(r.Text) }

// At returns an element, or the zero reply if there is none.
func (r Reply) At(i int) Reply {
	if i >= len(r.Elems) {
		return Reply{}
	}
	return r.Elems[i]
}

// Field returns the element after a name, in an array of names and values.
func (r Reply) Field(name string) Reply {
	for i := 0; i < len(r.Elems); i += 2 {
		if string(r.Elems[i].Text) == name {
			return r.At(i + 1)
		}
	}
	return Reply{}
}

// Receive reads a reply. An error reply is returned as an error that wraps a resp.Error.
func (c *Conn) Receive() (Reply, error) {
	reply, err := c.receive(0)
	return reply, c.named(err)
}

// Line returns the next line that is not empty, which is valid until the next read.
// A primary sends empty ones while it prepares a snapshot.
func (c *Conn) Line() ([]byte, error) {
	for {
		line, err := c.In.ReadSlice('\n')
		line = bytes.TrimRight(line, "\r\n")
		if len(line) > 0 || err != nil {
			return line, err
		}
	}
}

func (c *Conn) receive(depth int) (r Reply, err error) {
	line, err := c.Line()
	if err != nil {
		return r, err
	}
	n, isNumber := resp.ParseInt(line[1:])
	switch kind := line[0]; {
	case kind == '+':
		r.Text = bytes.Clone(line[1:])
	case kind == '-':
		err = resp.Error(line[1:])
	case !isNumber || depth > maxDepth || kind != ':' && kind != '$' && kind != '*':
		err = resp.Errorf("ERR it does not speak Redis's protocol, but sent %.40q", line)
	case kind == ':':
		r.Int = n
	case n < 0:
		r.Null = true
	case kind == '$':
		r.Text, err = c.readBulk(n)
	default:
		r.Elems = make([]Reply, 0, min(n, 4096))
		for ; n > 0 && err == nil; n-- {
			var elem Reply
			elem, err = c.receive(depth + 1)
			r.Elems = append(r.Elems, elem)
		}
	}
	return r, err
}

// readBulk takes memory as the bytes arrive, not by the length that was stated.
func (c *Conn) readBulk(size int64) (text []byte, err error) {
	for left := size; left > 0 && err == nil; {
		had := len(text)
		step := int(min(left, int64(max(had, readBytes))))
		text = slices.Grow(text, step)[:had+step]
		_, err = io.ReadFull(c.In, text[had:])
		left -= int64(step)
	}
	if err == nil {
		_, err = c.In.Discard(len("\r\n"))
	}
	return text, err
}

// Info is the fields of INFO.
type Info map[string]string

// Info reads some sections, one at a time, as servers before Redis 7.0 need.
func (c *Conn) Info(sections ...string) (Info, error) {
	info := Info{}
	for _, section := range sections {
		reply, err := c.Do("INFO", section)
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(reply.String()) {
			if name, value, found := strings.Cut(strings.TrimSpace(line), ":"); found {
				info[name] = value
			}
		}
	}
	return info, nil
}

// Int returns a field as a number, or 0.
func (i Info) Int(name string) int64 {
	n, _ := strconv.ParseInt(i[name], 10, 64)
	return n
}

// Parts returns a field of the form a=1,b=2.
func (i Info) Parts(name string) Info {
	parts := Info{}
	for part := range strings.SplitSeq(i[name], ",") {
		key, value, _ := strings.Cut(part, "=")
		parts[key] = value
	}
	return parts
}

// Keys returns the number of keys in each database that has any.
func (i Info) Keys() map[int]int64 {
	keys := map[int]int64{}
	for name := range i {
		digits, isDB := strings.CutPrefix(name, "db")
		if db, err := strconv.Atoi(digits); isDB && err == nil {
			keys[db] = i.Parts(name).Int("keys")
		}
	}
	return keys
}

// Replicas returns the addresses of the replicas that are online. An importer, which has no port, is none.
func (i Info) Replicas() (addrs []string) {
	for n := range i.Int("connected_slaves") {
		if replica := i.Parts(fmt.Sprint("slave", n)); replica["state"] == "online" && replica.Int("port") != 0 {
			addrs = append(addrs, net.JoinHostPort(replica["ip"], replica["port"]))
		}
	}
	return addrs
}
