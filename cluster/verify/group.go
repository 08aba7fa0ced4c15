package verify

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

const (
	// A node has this long to get its turn for a snapshot, and a replica to reach the checkpoint.
	stageTimeout = 30 * time.Second
	// minSilence is the least time without a heartbeat after which a node is given up.
	minSilence = 5 * time.Second
)

// Options say what is compared, and how.
type Options struct {
	SkipAOF bool
	// AOFMemoryBytes is what each node may take to replay its AOF. With 0 the node chooses.
	AOFMemoryBytes int64
}

// Group compares the copies of one group's keys. It returns a finding for each, with the primary's first.
func (v *Verifier) Group(ctx context.Context, m *layout.Map, g *layout.Group, options Options) []Finding {
	first := v.collect(ctx, m, g, request{Options: options})
	findings, suspect := compare(first)
	if len(suspect) > 0 {
		nameKeys(findings, v.collect(ctx, m, g, request{Options: options, List: suspect}))
	}
	return findings
}

// peer is one node's part in one round.
type peer struct {
	node    *layout.Node
	silence time.Duration
	conn    net.Conn
	in      *gob.Decoder
	update
}

// collect gets the digests of a group's nodes at one position in the stream, with the primary first.
func (v *Verifier) collect(ctx context.Context, m *layout.Map, g *layout.Group, ask request) (peers []*peer) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, id := range g.Nodes() {
		p := &peer{node: m.Node(id), silence: max(2*m.Policy.Timeout, minSilence)}
		if p.node != nil && id == g.Head() {
			peers = append([]*peer{p}, peers...)
		} else if p.node != nil {
			peers = append(peers, p)
		}
	}
	if len(peers) == 0 || peers[0].node.ID != g.Primary {
		failAll(peers, "the group has no primary")
		return peers
	}
	ask.Checkpoint = rand.Text()
	each(peers, func(p *peer) {
		own := ask
		own.Primary = p.node.ID == g.Primary
		v.open(ctx, p, own)
		p.await(awaitingCut, "it is busy with another snapshot, such as that of a move or a full resync")
	})
	primary := peers[0]
	if primary.Stage == awaitingCut {
		_, _ = primary.conn.Write([]byte{0}) // the next read fails too
		primary.await(digesting, "a script keeps it busy")
	}
	if primary.Stage == finished && primary.Memory.Digest == nil {
		failAll(peers[1:], "its primary could not be checked")
		return peers
	}
	each(peers, func(p *peer) {
		p.await(digesting, "it did not reach its primary's position in the stream")
		p.await(finished, "")
	})
	return peers
}

func each(peers []*peer, run func(*peer)) {
	var running sync.WaitGroup
	for _, p := range peers {
		running.Go(func() { run(p) })
	}
	running.Wait()
}

func failAll(peers []*peer, why string) {
	for _, p := range peers {
		if p.Stage != finished {
			p.fail(errors.New(why))
		}
	}
}

func (v *Verifier) open(ctx context.Context, p *peer, ask request) {
	if p.node.Down {
		p.fail(errors.New("it is down"))
		return
	}
	// The node is asked whatever the map says of it, since an older leader leaves all versions out.
	conn, err := v.bus.Dial(ctx, p.node.ID, connectionKind)
	_, unreachable := errors.AsType[*net.OpError](err)
	switch {
	case err != nil && !unreachable && p.node.Speaks() == layout.FirstProtocol:
		p.fail(fmt.Errorf("its release cannot be verified, so upgrade it (%w)", err))
		return
	case err != nil:
		p.fail(fmt.Errorf("it cannot be reached: %w", err))
		return
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	p.conn, p.in = conn, gob.NewDecoder(conn)
	if err := gob.NewEncoder(conn).Encode(ask); err != nil {
		p.fail(err)
	}
}

// await reads updates until the node has reached a stage or failed. Late, unless it is
// empty, is the failure of a node that takes longer than stageTimeout.
func (p *peer) await(wanted stage, late string) {
	for started := time.Now(); p.Stage < wanted; {
		if late != "" && time.Since(started) > stageTimeout {
			p.fail(errors.New(late))
			return
		}
		p.update = update{}
		err := cmp.Or(p.conn.SetReadDeadline(time.Now().Add(p.silence)), p.in.Decode(&p.update))
		if errors.Is(err, os.ErrDeadlineExceeded) {
			p.fail(errors.New("it stopped answering"))
		} else if err != nil {
			p.fail(fmt.Errorf("the connection to it broke: %w", err))
		}
	}
}

func (p *peer) fail(cause error) {
	p.update = failed(cause)
	if p.conn != nil {
		p.conn.Close()
	}
}
