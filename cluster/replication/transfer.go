package replication

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"strconv"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/shard"
)

// streamDBField is the field of a snapshot that says which database the stream has selected.
const streamDBField = "repl-stream-db"

// transfer sends a replica a snapshot, and is the writer for it.
type transfer struct {
	*replica
	ctx context.Context
	// cut delivers the line that says where the stream goes on after the snapshot.
	cut chan string
	// heading, until it has been sent, follows that line.
	heading string
	// wantedResume says that the replica asked for the stream alone.
	wantedResume bool
	dialect      rdb.Dialect
}

func (t *transfer) run() error {
	t.cut = make(chan string, 1)
	if !t.takesMark {
		return t.sendWithLength()
	}
	mark := newID()
	t.heading = "$EOF:" + mark + "\r\n"
	if err := t.snapshotTo(t); err != nil {
		return err
	}
	// Its acknowledgement may come before this goroutine runs again.
	t.node.mu.Lock()
	if t.state == takingSnapshot && !t.snapshotOnly {
		t.state = loading
	}
	t.node.unlock()
	_, err := io.WriteString(t, mark)
	return err
}

// sendWithLength goes through a file, for the tools that must be told the length first.
func (t *transfer) sendWithLength() error {
	file, err := os.CreateTemp(".", "temp-sync-*.rdb")
	if err != nil {
		return err
	}
	defer file.Close()
	if err := errors.Join(os.Remove(file.Name()), t.snapshotTo(file)); err != nil {
		return err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err == nil {
		t.heading = fmt.Sprintf("$%d\r\n", size)
		_, err = io.Copy(t, io.NewSectionReader(file, 0, size))
	}
	return err
}

func (t *transfer) snapshotTo(w io.Writer) error {
	n := t.node
	t.dialect = t.reads.Format.Dialect()
	if t.snapshotOnly {
		t.dialect = command.Dialect(n.engine.Config)
	}
	_, err := n.data.Snapshots().Write(t.ctx, w, snapshot.WriteOptions{
		KeepExpired: !t.snapshotOnly, Compress: true, Checksum: true, AtCut: t.atCut, Dialect: t.dialect, Lacking: t.reads.Lacks(),
		FailAtBytes: cmp.Or(n.engine.Sessions.Settings.OutputLimits.Get().Replica().Hard, math.MaxInt64),
	})
	return err
}

func (t *transfer) atCut(c *engine.Exclusive) (fields [][2]string) {
	n := t.node
	t.begin(c)
	if !t.snapshotOnly {
		n.source.attach(c)
	}
	if c.Engine.Role() == admission.Primary {
		c.EndRound(func() {
			n.mu.Lock()
			defer n.unlock()
			t.startAt(n.end)
		})
		return [][2]string{{streamDBField, "0"}}
	}
	n.mu.Lock()
	defer n.unlock()
	offset, db := n.reached()
	t.startAt(offset)
	return [][2]string{{streamDBField, strconv.Itoa(db)}}
}

// begin accounts for a snapshot that is sure to be taken.
func (t *transfer) begin(c *engine.Exclusive) {
	n := t.node
	var features shard.Features
	for _, s := range c.Shards() {
		features |= s.Features()
	}
	n.mu.Lock()
	defer n.unlock()
	t.format = rdb.Oldest(features, t.dialect)
	n.fullSyncs++
	if t.wantedResume {
		n.refusedResumes++
	}
	if m := n.misfits[misfitKey{t.address, t.reads}]; m != nil {
		m.logged = ""
	}
	slog.Info("sending a replica a snapshot", "replica", t.address, "rdb_version", t.format)
}

func (t *transfer) startAt(offset int64) {
	if t.state == awaitingCut {
		t.state, t.sent = takingSnapshot, offset
	}
	switch {
	case t.silent:
		t.cut <- ""
	case t.takesVerdict && t.onlyBehind:
		t.cut <- fmt.Sprintf("+FULLRESYNC %s %d %s\r\n", t.node.id, offset, behindVerdict)
	default:
		t.cut <- fmt.Sprintf("+FULLRESYNC %s %d\r\n", t.node.id, offset)
	}
}

// Write returns when the replica's session has taken the data.
func (t *transfer) Write(data []byte) (int, error) {
	if t.heading != "" {
		select {
		case line := <-t.cut:
			line, t.heading = line+t.heading, ""
			if _, err := io.WriteString(t, line); err != nil {
				return 0, err
			}
		case <-t.ctx.Done():
			return 0, context.Cause(t.ctx)
		}
	}
	n := t.node
	n.mu.Lock()
	defer n.unlock()
	if t.state != dropped {
		t.preamble = data
		t.session.Wake()
	}
	for len(t.preamble) > 0 {
		n.unlock()
		select {
		case <-t.taken:
		case <-t.ctx.Done():
		}
		n.mu.Lock()
	}
	return len(data), context.Cause(t.ctx)
}
