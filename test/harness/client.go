package harness

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Client is one raw connection. An error reply is a Reply like any other; a
// failure of the connection fails the test, except in the Try methods, which
// are therefore the ones to use off the test's goroutine.
//
// An argument of a command is a string, a []byte, a []string that stands for
// its elements, or anything else as fmt prints it.
type Client struct {
	Conn net.Conn

	t        testing.TB
	in       *bufio.Reader
	patience time.Duration
}

// Dial opens a "tcp" or "unix" connection that closes when t ends.
func Dial(t testing.TB, network, address string) *Client {
	t.Helper()
	conn, err := net.DialTimeout(network, address, Patience)
	require.NoError(t, err)
	return Wrap(t, conn)
}

// Wrap makes a Client of a connection, such as a TLS one, and closes it when t ends.
func Wrap(t testing.TB, conn net.Conn) *Client {
	t.Cleanup(func() { conn.Close() })
	return newClient(t, conn)
}

func newClient(t testing.TB, conn net.Conn) *Client {
	return &Client{Conn: conn, t: t, in: bufio.NewReader(conn), patience: Patience}
}

// Encode returns a command as it goes on the wire.
func Encode(args ...any) []byte {
	var words []string
	for _, arg := range args {
		switch arg := arg.(type) {
		case []string:
			words = append(words, arg...)
		case []byte:
			words = append(words, string(arg))
		default:
			words = append(words, fmt.Sprint(arg))
		}
	}
	request := fmt.Appendf(nil, "*%d\r\n", len(words))
	for _, word := range words {
		request = fmt.Appendf(request, "$%d\r\n%s\r\n", len(word), word)
	}
	return request
}

// TryWrite sends bytes as they are.
func (c *Client) TryWrite(data []byte) error {
	if err := c.Conn.SetWriteDeadline(time.Now().Add(c.patience)); err != nil {
		return err
	}
	_, err := c.Conn.Write(data)
	return err
}

// TryReceive reads one reply or push.
func (c *Client) TryReceive() (Reply, error) {
	if err := c.Conn.SetReadDeadline(time.Now().Add(c.patience)); err != nil {
		return Reply{}, err
	}
	return ReadReply(c.in)
}

// Try sends a command and reads its reply.
func (c *Client) Try(args ...any) (Reply, error) {
	if err := c.TryWrite(Encode(args...)); err != nil {
		return Reply{}, err
	}
	return c.TryReceive()
}

// TryPipeline sends the commands in one write and reads a reply for each. It
// reads while it writes, so a server that holds a client back cannot deadlock it.
func (c *Client) TryPipeline(commands ...[]string) ([]Reply, error) {
	var requests []byte
	for _, command := range commands {
		requests = append(requests, Encode(command)...)
	}
	written := make(chan error, 1)
	go func() { written <- c.TryWrite(requests) }()
	replies := make([]Reply, 0, len(commands))
	for _, command := range commands {
		reply, err := c.TryReceive()
		if err != nil {
			return replies, fmt.Errorf("reading the reply to %.80q: %w", command, err)
		}
		replies = append(replies, reply)
	}
	return replies, <-written
}

// tryAll is TryPipeline for commands that must not answer with an error.
func (c *Client) tryAll(commands ...[]string) ([]Reply, error) {
	replies, err := c.TryPipeline(commands...)
	if i := slices.IndexFunc(replies, Reply.IsError); i >= 0 {
		return nil, fmt.Errorf("%.80q: %s", commands[i], replies[i].Text)
	}
	return replies, err
}

// Write sends bytes as they are.
func (c *Client) Write(data string) {
	c.t.Helper()
	require.NoError(c.t, c.TryWrite([]byte(data)))
}

// Send sends a command without reading its reply.
func (c *Client) Send(args ...any) {
	c.t.Helper()
	require.NoError(c.t, c.TryWrite(Encode(args...)))
}

// Receive reads one reply or push.
func (c *Client) Receive() Reply {
	c.t.Helper()
	reply, err := c.TryReceive()
	require.NoError(c.t, err)
	return reply
}

// Do sends a command and returns its reply.
func (c *Client) Do(args ...any) Reply {
	c.t.Helper()
	reply, err := c.Try(args...)
	require.NoError(c.t, err, "%.80v", args)
	return reply
}

// Must is Do for a command that must not answer with an error.
func (c *Client) Must(args ...any) Reply {
	c.t.Helper()
	reply := c.Do(args...)
	require.False(c.t, reply.IsError(), "%.80v: %s", args, reply.Text)
	return reply
}

// Int is Do for a command that must answer with an integer.
func (c *Client) Int(args ...any) int64 {
	c.t.Helper()
	reply := c.Do(args...)
	n, err := strconv.ParseInt(reply.Text, 10, 64)
	require.True(c.t, reply.Kind == ':' && err == nil, "%.80v: %s is not an integer", args, reply)
	return n
}

// Expect requires that a command's reply flattens to want; see Reply.String.
func (c *Client) Expect(want string, args ...any) {
	c.t.Helper()
	require.Equal(c.t, want, c.Do(args...).String(), "%.80v", args)
}

// Pipeline sends the commands in one write and returns their replies.
func (c *Client) Pipeline(commands ...[]string) []Reply {
	c.t.Helper()
	replies, err := c.TryPipeline(commands...)
	require.NoError(c.t, err)
	return replies
}

// Info returns the fields of INFO, for the given sections or the default ones.
func (c *Client) Info(sections ...string) map[string]string {
	c.t.Helper()
	return infoFields(c.Must("INFO", sections).Text)
}

func infoFields(text string) map[string]string {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			fields[name] = value
		}
	}
	return fields
}

// HalfClose ends the sending side; replies can still be read.
func (c *Client) HalfClose() {
	c.t.Helper()
	require.NoError(c.t, c.Conn.(interface{ CloseWrite() error }).CloseWrite())
}

// Close closes the connection.
func (c *Client) Close() { c.Conn.Close() }

// ExpectClosed requires that the server closes the connection with nothing more to read.
func (c *Client) ExpectClosed() {
	c.t.Helper()
	reply, err := c.TryReceive()
	require.True(c.t, IsClosed(err), "want a closed connection, got reply %q and error %v", reply, err)
}

// IsClosed reports whether an error of a Try method means that the server closed the connection.
func IsClosed(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
