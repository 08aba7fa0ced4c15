package relay

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"time"
)

const redialInterval = 100 * time.Millisecond

// sender feeds one node. It connects when there is first something to say.
type sender struct {
	*Relay
	to     string
	boot   string // of the receiver, at the last connection
	reader *reader
}

func (s *sender) run(ctx context.Context) {
	defer s.queue.leave(s.reader)
	select {
	case <-s.reader.wake:
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		slog.Debug("a connection for published messages has closed", "node", s.to, "cause", s.feed(ctx))
		select {
		case <-time.After(redialInterval):
		case <-ctx.Done():
		}
	}
}

// feed lasts as long as one connection.
func (s *sender) feed(ctx context.Context) error {
	conn, err := s.node.Bus.Dial(ctx, s.to, kind)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, func() { conn.Close() })

	in, out, boot := bufio.NewReaderSize(conn, 256), bufio.NewWriterSize(conn, batchBytes), ""
	if _, err := fmt.Fprintln(conn, s.node.ID, s.node.Boot); err != nil {
		return err
	} else if _, err := fmt.Fscanln(in, &boot); err != nil {
		return err
	}
	// A receiver that has restarted cannot tell what its subscribers have had.
	s.queue.resume(s.reader, boot == s.boot)
	s.boot = boot
	go func() {
		for ctx.Err() == nil {
			var next uint64
			if err := binary.Read(in, binary.BigEndian, &next); err != nil {
				cancel(err)
			}
			s.queue.acknowledge(s.reader, next)
		}
	}()

	for frames := [][]byte(nil); ; clear(frames) {
		frames = s.queue.take(s.reader, frames[:0])
		for _, frame := range frames {
			_, _ = out.Write(frame) // Flush reports it
		}
		if err := out.Flush(); err != nil {
			return err
		} else if len(frames) > 0 {
			continue
		}
		select {
		case <-s.reader.wake:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
