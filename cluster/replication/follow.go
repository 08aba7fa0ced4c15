package replication

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// ackDelay is how long after applying something a replica says so unasked. It is the
// resolution of the lag that its primary reports.
const ackDelay = 10 * time.Millisecond

// framer finds how much of the received bytes can be applied: whole commands, and
// no MULTI without its EXEC.
type framer struct {
	parser         resp.Parser
	args           [][]byte
	scanned, whole int
	inBlock        bool
	asked          bool // the primary wants an acknowledgement
}

func (f *framer) scan(received []byte) error {
	for {
		args, size, err := f.parser.Next(received[f.scanned:], f.args[:0])
		if size == 0 {
			return err
		}
		f.args = args
		f.scanned += size
		switch {
		case len(args) == 1:
			f.inBlock = command.Is(args[0], "multi") || f.inBlock && !command.Is(args[0], "exec")
		case len(args) == 3 && command.Is(args[0], "replconf"):
			f.asked = true
		}
		if !f.inBlock {
			f.whole = f.scanned
		}
	}
}

// drop removes what is whole from the received bytes.
func (f *framer) drop(received []byte) []byte {
	rest := received[f.whole:]
	f.scanned -= f.whole
	f.whole = 0
	if cap(received) > 16*readBytes && len(rest) < readBytes {
		f.args, received = nil, nil
	}
	return append(received[:0], rest...)
}

// follow applies the stream until the connection fails.
func (c *connection) follow(ctx context.Context) error {
	replayer := c.startReplayer()
	defer c.endReplayer()
	acks := &acker{connection: c, applied: make(chan struct{}, 1), stored: make(chan struct{}, 1), fsynced: -1}
	go acks.run(ctx)

	frames := framer{parser: resp.Parser{MaxBulkBytes: math.MaxInt64}}
	var received []byte
	for {
		if cap(received)-len(received) < readBytes {
			received = slices.Grow(received, max(len(received), 2*readBytes))
		}
		size, err := c.in.Read(received[len(received):cap(received)])
		if err != nil {
			return err
		}
		received = received[:len(received)+size]
		if err := frames.scan(received); err != nil {
			return c.diverged(err)
		}
		if frames.whole == 0 {
			continue
		}
		if err := c.apply(replayer, received[:frames.whole]); err != nil {
			return c.diverged(err)
		}
		received = frames.drop(received)
		pace.Signal(acks.applied)
		if frames.asked {
			frames.asked = false
			acks.send()
		}
	}
}

func (c *connection) startReplayer() *session.Replayer {
	n := c.node
	n.mu.Lock()
	defer n.unlock()
	n.replayer = n.engine.Sessions.NewReplayer(n.db)
	n.replayedFrom = n.end
	n.replayer.StartAt(n.end)
	peer := session.Peer{Addr: c.socket.RemoteAddr().String(), LocalAddr: c.socket.LocalAddr().String(), FD: -1}
	n.replayer.Announce(peer, func() { c.cancel(errKilled) })
	return n.replayer
}

func (c *connection) endReplayer() {
	n := c.node
	n.mu.Lock()
	replayer := n.replayer
	n.db, n.replayer = replayer.DB(), nil
	n.unlock()
	replayer.Close()
}

func (c *connection) apply(replayer *session.Replayer, commands []byte) error {
	n, now := c.node, time.Now()
	n.mu.Lock()
	n.append(commands)
	n.mark(0, now)
	n.grown(now)
	n.unlock()

	err := n.replay(replayer, commands)
	if replayer.Tolerates(err) && n.engine.Role() == admission.WritableReplica {
		slog.Warn("a command of the primary failed, perhaps because of a write to this replica", "cause", err)
	} else if err != nil {
		return err
	}
	n.mu.Lock()
	defer n.unlock()
	n.applied = n.end
	c.noteProgress()
	n.progressed()
	return nil
}

// diverged sees to it that the next connection starts with a snapshot.
func (c *connection) diverged(cause error) error {
	n := c.node
	n.losePosition()
	n.mu.Lock()
	defer n.unlock()
	n.startHistory(newID(), 0, false)
	return setback{fmt.Errorf("cannot apply its stream, so a full resync follows: %w", cause)}
}

// acker tells the primary how much of the stream is applied, and how much is on disk.
type acker struct {
	*connection
	applied chan struct{}
	// stored is signalled when writes that the quorum may be waiting for are on disk.
	stored chan struct{}
	// These are under Node.mu.
	fsynced  int64
	fsyncing bool
}

func (a *acker) run(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for a.send(); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			a.send()
		case <-a.stored:
			a.send()
		case <-a.applied:
			time.Sleep(ackDelay)
			a.send()
		}
	}
}

func (a *acker) send() {
	n := a.node
	n.mu.Lock()
	offset, fsynced := n.applied, a.fsynced
	watch := !a.fsyncing && fsynced < offset && n.data.AOFOn()
	a.fsyncing = a.fsyncing || watch
	n.unlock()
	onlyOnDisk := a.inCluster() && n.data.SyncsAlways()
	switch {
	case onlyOnDisk:
		a.connection.send("REPLCONF", "ACK", itoa(offset), "FACK", itoa(fsynced), diskOnly)
	case fsynced < 0:
		a.connection.send("REPLCONF", "ACK", itoa(offset))
	default:
		a.connection.send("REPLCONF", "ACK", itoa(offset), "FACK", itoa(fsynced))
	}
	if watch {
		n.data.AfterSync(func(err error) {
			n.mu.Lock()
			defer n.unlock()
			a.fsyncing = false
			if err != nil {
				return
			}
			a.fsynced = offset
			if onlyOnDisk {
				pace.Signal(a.stored)
			} else {
				pace.Signal(a.applied)
			}
		})
	}
}
