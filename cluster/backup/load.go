package backup

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	// batchCommands keeps a batch's replies within a socket's buffer, so that it can be
	// written whole before they are read.
	batchCommands = 512
	// A batch is tried for so many node timeouts, which outlast a failover.
	patience = 10
)

// passing are the errors of a group that is changing its primary, or has yet to see the map.
var passing = []string{"-MOVED", "-CLUSTERDOWN", "-TRYAGAIN", "-LOADING", "-READONLY", "-NOREPLICAS", "-UNCONFIRMED", "-BUSY"}

// LoadOptions say how a snapshot is loaded.
type LoadOptions struct {
	// Epoch is that of a map after which no slot moves.
	Epoch uint64
	Slots slot.Set
	// Replace overwrites keys and function libraries that exist.
	Replace bool
}

type batch struct {
	resp.Writer
	commands int
	// staging is set if the commands are part of a large value.
	staging *staging
}

// Load writes a snapshot's keys to the groups that have their slots, and its functions to
// all. It returns how many keys it wrote, and takes nothing beyond the snapshot's end.
//
// They go as a client's commands would, so they are replicated and acknowledged like
// those, maxmemory binds them, and a node that has been deposed takes none.
func (k *Keeper) Load(ctx context.Context, in *bufio.Reader, options LoadOptions) (int64, error) {
	m, err := k.node.Await(ctx, func(m *layout.Map) bool { return m.Epoch >= options.Epoch })
	if err != nil {
		return 0, err
	}
	var written atomic.Int64
	jobs, ctx := errgroup.WithContext(ctx)
	owners, feeds := make([]*feed, slot.Count), make([]*feed, len(m.Groups))
	for i := range m.Groups {
		f := &feed{Keeper: k, group: m.Groups[i].ID, written: &written, filling: new(batch), full: make(chan *batch)}
		for s := range slot.Slot(slot.Count) {
			if m.Groups[i].Slots.Has(s) && options.Slots.Has(s) {
				owners[s] = f
			}
		}
		feeds[i] = f
		jobs.Go(func() error { return f.run(ctx) })
	}
	jobs.Go(func() error {
		libraries, err := deal(ctx, rdb.NewReader(in), owners, options.Replace)
		for _, f := range feeds {
			if err == nil {
				err = f.finish(ctx, libraries, options.Replace)
			}
			close(f.full)
		}
		return err
	})
	err = jobs.Wait()
	return written.Load(), err
}

// deal gives each key to the feed of its slot, and returns the snapshot's libraries.
func deal(ctx context.Context, reader *rdb.Reader, owners []*feed, replace bool) ([]string, error) {
	command := [][]byte{[]byte("RESTORE"), nil, nil, nil, []byte("ABSTTL")}
	if replace {
		command = append(command, []byte("REPLACE"))
	}
	var entry rdb.Entry
	var rewriter rdb.Rewriter
	var origin *Origin
	for now := time.Now().UnixMilli(); ; {
		found, err := next(reader, &entry)
		if origin == nil && err == nil {
			origin, err = originOf(reader.Summary)
		}
		if !found || err != nil {
			return reader.Libraries, err
		}
		s := slot.Of(entry.Key)
		f := owners[s]
		if f == nil || !origin.Slots.Has(s) || entry.Deadline != 0 && entry.Deadline < now {
			continue
		}
		if entry.IsLarge() {
			err = f.sendLarge(ctx, &rewriter, &entry, replace)
		} else {
			command[1] = entry.Key
			command[2] = strconv.AppendInt(command[2][:0], entry.Deadline, 10)
			command[3] = rdb.AppendPayload(command[3][:0], &entry)
			err = f.add(ctx, command)
		}
		if err != nil {
			return nil, err
		}
	}
}

// feed sends batches to one group's primary, whichever node that is.
type feed struct {
	*Keeper
	group   int
	written *atomic.Int64
	filling *batch // belongs to the dealer; all below, to run
	full    chan *batch

	conn    net.Conn
	replies *bufio.Reader
	hangUp  context.CancelFunc
}

func (f *feed) add(ctx context.Context, command [][]byte) error {
	f.filling.Command(command...)
	f.filling.commands++
	if f.filling.commands < batchCommands && len(f.filling.Buf) < bufferBytes {
		return nil
	}
	return f.send(ctx)
}

func (f *feed) flush(ctx context.Context) error {
	if f.filling.commands == 0 {
		return nil
	}
	return f.send(ctx)
}

func (f *feed) send(ctx context.Context) error {
	select {
	case f.full <- f.filling:
		f.filling = new(batch)
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (f *feed) finish(ctx context.Context, libraries []string, replace bool) error {
	for _, source := range libraries {
		f.filling.commands++
		if replace {
			f.filling.Strings("FUNCTION", "LOAD", "REPLACE", source)
		} else {
			f.filling.Strings("FUNCTION", "LOAD", source)
		}
	}
	return f.flush(ctx)
}

func (f *feed) run(ctx context.Context) error {
	defer f.disconnect()
	// unfinished is a large value until the batch that follows its last.
	var unfinished *staging
	defer func() {
		if unfinished != nil {
			f.discard(ctx, unfinished)
		}
	}()
	for b := range f.full {
		unfinished = cmp.Or(b.staging, unfinished)
		if err := f.deliver(ctx, b); err != nil {
			return err
		}
		unfinished = b.staging
	}
	return nil
}

func (f *feed) deliver(ctx context.Context, b *batch) error {
	giveUp := time.Now().Add(patience * f.node.Map().Policy.Timeout)
	for isRetry := false; ; isRetry = true {
		again, err := f.try(ctx, b, isRetry)
		if err == nil {
			return nil
		}
		f.disconnect()
		if !again || time.Now().After(giveUp) || pace.Sleep(ctx, 20*time.Millisecond) != nil {
			return fmt.Errorf("group %d: %w", f.group, cmp.Or(context.Cause(ctx), err))
		}
	}
}

func (f *feed) connect(ctx context.Context) error {
	g := f.node.Map().Group(f.group)
	if g == nil || g.Primary == "" {
		return errors.New("it has no primary")
	}
	ctx, f.hangUp = f.whileUp(ctx, g.Primary)
	conn, err := f.node.Bus.Dial(ctx, g.Primary, cluster.SessionKind)
	if err == nil {
		context.AfterFunc(ctx, func() { conn.Close() })
		f.conn, f.replies = conn, bufio.NewReader(conn)
	}
	return err
}

func (f *feed) disconnect() {
	if f.hangUp != nil {
		f.hangUp()
	}
	f.conn, f.hangUp = nil, nil
}

// try sends a batch, which is safe to repeat. With an error it says whether a retry may succeed.
func (f *feed) try(ctx context.Context, b *batch, isRetry bool) (again bool, err error) {
	if f.conn == nil {
		if err := f.connect(ctx); err != nil {
			return true, err
		}
	}
	if b.staging != nil {
		return f.tryStaged(b, isRetry)
	}
	if _, err := f.conn.Write(b.Buf); err != nil {
		return true, err
	}
	written := int64(0)
	for range b.commands {
		line, err := f.replies.ReadString('\n')
		if strings.HasPrefix(line, "$") {
			_, err = f.replies.ReadString('\n') // the name of a library
		}
		switch code, _, _ := strings.Cut(line, " "); {
		case err != nil:
			return true, err
		case line[0] == '+':
			written++
		case line[0] == '-' && !strings.Contains(line, "already exists"):
			return slices.Contains(passing, code), errors.New(strings.TrimSpace(line[1:]))
		}
	}
	f.written.Add(written)
	return false, nil
}
