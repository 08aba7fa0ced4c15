package migrate

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/resp"
)

const (
	errConnect = resp.Error("IOERR error or timeout connecting to the client")
	errWrite   = resp.Error("IOERR error or timeout writing to target instance")
	errRead    = resp.Error("IOERR error or timeout reading to target instance")

	// writeBytes go out under one deadline, so that a large value may take as long as it needs.
	writeBytes = 64 << 10
)

// target is a connection to the server that receives the keys.
type target struct {
	conn    net.Conn
	in      *bufio.Reader
	out     resp.Writer
	timeout time.Duration
	refusal error // the first reply that was not OK
}

// connect logs in and selects the database before any key is sent, so that none
// can land in the wrong one.
func connect(dialer *net.Dialer, r request) (*target, error) {
	conn, err := dialer.Dial("tcp", r.address)
	if err != nil {
		return nil, errConnect
	}
	t := &target{conn: conn, in: bufio.NewReader(conn), timeout: r.timeout}
	if r.credentials != nil {
		err = t.require(append([][]byte{[]byte("AUTH")}, r.credentials...)...)
	}
	if err == nil {
		err = t.require([]byte("SELECT"), r.db)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return t, nil
}

func (t *target) require(args ...[]byte) error {
	if err := t.send(args...); err != nil {
		return err
	}
	_, err := t.receive()
	return cmp.Or(err, t.refusal)
}

func (t *target) send(args ...[]byte) error {
	t.out.Command(args...)
	return t.flush()
}

// restore sends a payload as it is encoded, so that a large one is never held whole.
func (t *target) restore(key []byte, ttl int64, payload *rdb.Payload, replace bool) error {
	if replace {
		t.out.Array(5)
	} else {
		t.out.Array(4)
	}
	t.out.String("RESTORE")
	t.out.Bulk(key)
	t.out.BulkInt(ttl)
	t.out.Raw(fmt.Appendf(nil, "$%d\r\n", payload.Size))
	err := payload.Write(func(data []byte) error {
		t.out.Raw(data)
		if len(t.out.Buf) < writeBytes {
			return nil
		}
		return t.flush()
	})
	if err != nil {
		return err
	}
	t.out.Raw([]byte("\r\n"))
	if replace {
		t.out.String("REPLACE")
	}
	return t.flush()
}

func (t *target) flush() error {
	defer t.out.Reset()
	for part := range slices.Chunk(t.out.Buf, writeBytes) {
		if t.conn.SetWriteDeadline(time.Now().Add(t.timeout)) != nil {
			return errWrite
		}
		if _, err := t.conn.Write(part); err != nil {
			return errWrite
		}
	}
	return nil
}

// receive reads a reply, and reports whether it is OK. It takes nothing else for
// success, and repeats only an error, since the peer may be no Redis at all.
func (t *target) receive() (ok bool, err error) {
	if t.conn.SetReadDeadline(time.Now().Add(t.timeout)) != nil {
		return false, errRead
	}
	line, err := t.in.ReadSlice('\n')
	switch {
	case err == nil && string(line) == "+OK\r\n":
		return true, nil
	case err != nil || line[0] != '-':
		return false, errRead
	case t.refusal == nil:
		t.refusal = resp.Errorf("ERR Target instance replied with error: %s", bytes.TrimSpace(line[1:]))
	}
	return false, nil
}
