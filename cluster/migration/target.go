package migration

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const batchBytes = 256 << 10

// Target is the receiving end of one move. The engine's routing must have the slots as importing.
type Target struct {
	Engine *engine.Engine
	Slots  *slot.Set
	// Overflow, if set, has the move keep to maxmemory.
	Overflow *Overflow
	// Secure makes commands for the slots wait, and returns when the group has all writes so far.
	Secure func(ctx context.Context) error
}

// Receive runs the move over a connection, which it closes.
func (t *Target) Receive(ctx context.Context, conn net.Conn) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	err := t.receive(ctx, conn)
	if err != nil {
		Refuse(conn, err)
	}
	return err
}

// Refuse tells a source why its move ends.
func Refuse(conn net.Conn, cause error) {
	fmt.Fprintf(conn, "%.500s\n", strings.ReplaceAll(cause.Error(), "\n", " "))
}

func (t *Target) receive(ctx context.Context, conn net.Conn) error {
	if err := t.checkRecent(); err != nil {
		return err
	}
	// An earlier try, or an earlier time as their owner, may have left keys in the slots.
	if err := Purge(ctx, t.Engine, t.Slots.Has); err != nil {
		return err
	}
	flushes := t.Engine.Keyspace.Flushes()
	in := bufio.NewReaderSize(conn, batchBytes)
	replayer := t.Engine.Sessions.NewReplayer(0)
	if _, err := fmt.Fprintln(conn); err != nil {
		return err
	}
	if err := t.restore(ctx, in); err != nil {
		return err
	}
	for {
		var length uint64
		if err := binary.Read(in, binary.LittleEndian, &length); err != nil {
			return err
		}
		if length < askSafe {
			effects, err := io.ReadAll(io.LimitReader(in, int64(min(length, maxBacklogBytes))))
			if err == nil {
				err = t.applyEffects(ctx, replayer, effects)
			}
			if err != nil {
				return err
			}
			continue
		}
		if length == askSafe {
			if err := t.Secure(ctx); err != nil {
				return err
			}
		}
		if t.Engine.Keyspace.Flushes() != flushes {
			return errFlushed
		}
		if _, err := fmt.Fprintln(conn); err != nil || length == askSafe {
			return err
		}
	}
}

// applyEffects runs the writes that were made during the move a batch at a time, so that memory
// is checked between batches. No client sees the slots yet, so any command may end a batch.
func (t *Target) applyEffects(ctx context.Context, replayer *session.Replayer, effects []byte) error {
	parser := resp.Parser{MaxBulkBytes: math.MaxInt64}
	var args [][]byte
	for end := 0; end < len(effects); {
		parsed, size, err := parser.Next(effects[end:], args[:0])
		if err != nil {
			return err
		} else if size == 0 {
			return io.ErrUnexpectedEOF
		}
		args = parsed
		end += size
		if end >= batchBytes || end == len(effects) {
			if err := t.apply(ctx, replayer, effects[:end]); err != nil {
				return err
			}
			effects, end = effects[end:], 0
		}
	}
	return nil
}

// restore writes those keys of one of darter's snapshots that are in the slots, in place
// of any that are there. It loads the function libraries too, if the server has none.
func (t *Target) restore(ctx context.Context, in *bufio.Reader) error {
	reader := rdb.NewReader(in)
	replayer := t.Engine.Sessions.NewReplayer(0)
	var commands resp.Writer
	add := func(args [][]byte) error {
		commands.Command(args...)
		if len(commands.Buf) < batchBytes {
			return nil
		}
		defer commands.Reset()
		return t.apply(ctx, replayer, commands.Buf)
	}
	var entry rdb.Entry
	var rewriter rdb.Rewriter
	for {
		found, err := reader.Next(&entry)
		if err != nil {
			return err
		} else if !found {
			break
		}
		if entry.DB != 0 {
			return entry.Fault(fmt.Errorf("it is in database %d, and a cluster has only database 0", entry.DB))
		}
		if !t.Slots.Has(slot.Of(entry.Key)) {
			continue
		}
		// No client sees the slots yet, so a large value may grow over many batches.
		if err := rewriter.Replace(&entry, add); err != nil {
			return err
		}
	}
	if len(t.Engine.Services.Libraries.LibrarySources()) == 0 {
		for _, source := range reader.Libraries {
			commands.Strings("FUNCTION", "LOAD", "REPLACE", source)
		}
	}
	return t.apply(ctx, replayer, commands.Buf)
}
