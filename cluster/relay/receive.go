package relay

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"

	"github.com/darterdb/darter/engine"
)

// maxFieldBytes is far above any argument, and keeps a sum of lengths from overflowing.
const maxFieldBytes = 1 << 40

// origin is what this node knows of one process of another.
type origin struct {
	boot string
	conn net.Conn // the latest, or nil; under Relay.mu

	// mu is held for a delivery, since an old connection may outlast the start of the next.
	mu   sync.Mutex
	next uint64
}

type message struct {
	number        uint64
	channel, text []byte
}

// attach makes a connection its origin's only one.
func (r *Relay) attach(id, boot string, conn net.Conn) (o *origin, detach func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	o = r.origins[id]
	if o != nil && o.conn != nil {
		go o.conn.Close() // TLS may take its time
	}
	if o == nil || o.boot != boot {
		o = &origin{boot: boot}
		r.origins[id] = o
	}
	o.conn = conn
	return o, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if o.conn == conn {
			o.conn = nil
		}
	}
}

func (r *Relay) receive(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReaderSize(conn, batchBytes)
	var id, boot string
	if _, err := fmt.Fscanln(in, &id, &boot); err != nil {
		return
	}
	o, detach := r.attach(id, boot, conn)
	defer detach()
	_, err := fmt.Fprintln(conn, r.node.Boot)
	for turn := 0; err == nil; turn++ {
		var batch []message
		batch, err = readBatch(in)
		if len(batch) > 0 {
			next := r.deliver(o, batch, turn%r.engine.Shards())
			_, _ = conn.Write(binary.BigEndian.AppendUint64(nil, next)) // the next read fails too
		}
	}
}

// readBatch waits for one message, and adds those that have begun to arrive with it.
func readBatch(in *bufio.Reader) (batch []message, err error) {
	var buf []byte
	for len(batch) == 0 || in.Buffered() > 0 && len(buf) < batchBytes {
		var header [headerBytes]byte
		if _, err := io.ReadFull(in, header[:]); err != nil {
			return batch, err
		}
		channel, text := binary.BigEndian.Uint64(header[8:]), binary.BigEndian.Uint64(header[16:])
		if max(channel, text) > maxFieldBytes {
			return batch, fmt.Errorf("a message of %d and %d bytes", channel, text)
		}
		// Count one byte more than the message has, so that empty messages fill a batch too.
		buf = append(buf, 0)
		from := len(buf)
		// The buffer grows with what arrives, whatever the header says.
		for end := from + int(channel+text); len(buf) < end; {
			piece := min(end-len(buf), max(len(buf), batchBytes))
			buf = slices.Grow(buf, piece)[:len(buf)+piece]
			if _, err := io.ReadFull(in, buf[len(buf)-piece:]); err != nil {
				return batch, err
			}
		}
		batch = append(batch, message{binary.BigEndian.Uint64(header[:]), buf[from:][:channel], buf[from:][channel:]})
	}
	return batch, nil
}

// deliver returns the number of the first message that the subscribers have not had.
func (r *Relay) deliver(o *origin, batch []message, shard int) uint64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	done := make(chan struct{})
	r.engine.OnShard(shard, func(c *engine.Call) {
		for _, m := range batch {
			if m.number >= o.next {
				r.engine.Services.Channels.Deliver(c, m.channel, m.text)
				o.next = m.number + 1
			}
		}
	}, func() { close(done) })
	<-done
	return o.next
}
