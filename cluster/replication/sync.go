package replication

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/compat"
	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/resp"
)

// These are darter's additions to the protocol.
const (
	// bootOption and positionOption of REPLCONF name a cluster node's process, and the position
	// of its keys. To a node that gives them, +CONTINUE also says where the stream ends.
	bootOption     = "darter-boot"
	positionOption = "darter-position"
	// A replica with verdictCapability gets behindVerdict at the end of +FULLRESYNC if its
	// primary has had all that it holds.
	verdictCapability = "darter-behind"
	behindVerdict     = "behind"
	// diskOnly ends a REPLCONF ACK of which only the FACK offset counts for the quorum.
	diskOnly = "disk"
)

// refineReplconf lets GETACK, which comes in a primary's stream, run anywhere.
func refineReplconf(args [][]byte) command.Traits {
	if len(args) > 1 && command.Is(args[1], "getack") {
		return command.Traits{Class: command.Pure, Flags: replconfFlags}
	}
	return command.Traits{Class: command.SessionState, Flags: replconfFlags}
}

func (n *Node) replconf(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return command.ErrSyntax
	}
	if c.Is(1, "getack") {
		return c.Reply.OK()
	}
	g := n.greetings.Ensure(c.Session())
	for i := 1; i < len(c.Args); i += 2 {
		if err := g.parse(c, i); err != nil {
			return err
		}
	}
	return c.Reply.OK()
}

func (g *greeting) parse(c *engine.Call, i int) (err error) {
	switch value := string(c.Args[i+1]); {
	case c.Is(i, "listening-port"):
		g.port, err = c.IntIn(i+1, 0, math.MaxUint16, nil)
	case c.Is(i, "ip-address") && !isHost(value):
		return resp.Error("ERR REPLCONF ip-address provided by replica instance is too long or malformed")
	case c.Is(i, "ip-address"):
		g.host = value
	case c.Is(i, "darter-node"):
		g.nodeID, g.term, _ = strings.Cut(value, " ")
	case c.Is(i, bootOption):
		g.boot = value
	case c.Is(i, positionOption):
		g.stamp = value
	case c.Is(i, "capa"):
		g.takesVerdict = g.takesVerdict || c.Is(i+1, verdictCapability)
		g.takesMark = g.takesMark || c.Is(i+1, "eof")
		g.takesNewID = g.takesNewID || c.Is(i+1, "psync2")
		g.takesAll = g.takesAll || c.Is(i+1, formatsCapability)
		g.takesChannel = g.takesChannel || c.Is(i+1, channelCapability)
	case c.Is(i, "version"):
		g.release = value
	case c.Is(i, "rdb-no-compress"), c.Is(i, "rdb-no-checksum"):
		// Redis offers to do without these, and reads them all the same.
	case c.Is(i, "rdb-only"):
		var only int64
		only, err = c.IntIn(i+1, 0, 1, nil)
		g.snapshotOnly = only == 1
	case c.Is(i, "rdb-filter-only"):
		return resp.Error("ERR darter sends only whole snapshots; FUNCTION DUMP gives the functions alone")
	default:
		return resp.Errorf("ERR Unrecognized REPLCONF option: %s", c.Args[i])
	}
	return err
}

// request is where a replica wants the stream from.
type request struct {
	id       string
	offset   int64
	failover bool // it is this server's primary, and hands that role over
}

func (n *Node) sync(c *engine.Call) error {
	n.greetings.Ensure(c.Session()).silent = true
	return n.admit(c, request{id: "?"})
}

func (n *Node) psync(c *engine.Call) error {
	next, err := c.Int(2)
	if err != nil {
		return err
	}
	return n.admit(c, request{id: string(c.Args[1]), offset: next - 1, failover: c.Is(3, "failover")})
}

func (n *Node) admit(c *engine.Call, want request) error {
	n.mu.Lock()
	defer n.unlock()
	switch {
	case n.stopped || n.steering != nil && want.failover || !n.serves(n.greetings.Ensure(c.Session())):
		return resp.Error("NOMASTERLINK This server is not that replica's primary")
	case !n.isRegistered(n.greetings.Ensure(c.Session())):
		return resp.Error("NOMASTERLINK The cluster has not registered this process of that node")
	case want.failover && n.link == nil:
		return resp.Error("ERR PSYNC FAILOVER can't be sent to a master.")
	case want.failover && want.id != n.id:
		return resp.Error("ERR PSYNC FAILOVER replid must match my replid.")
	case n.failover != nil:
		return resp.Error("NOMASTERLINK Can't SYNC while failing over")
	case !want.failover && n.link != nil && n.link.state != connected && !n.backsUpSpare(c):
		return resp.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	r := &replica{
		greeting: *n.greetings.Ensure(c.Session()), node: n, session: c.Session(), cancel: cancel,
		taken: make(chan struct{}, 1), acked: -1, fsynced: -1, safe: -1, heardAt: time.Now(),
	}
	r.reads = n.reads(&r.greeting)
	if !r.reads.Darter {
		r.filter = compat.NewFilter(r.reads)
	}
	if r.host == "" {
		r.host, _, _ = net.SplitHostPort(c.Session().Peer.Addr)
	}
	c.Session().StartFeed(r)
	go n.serve(ctx, r, want)
	return nil
}

// backsUpSpare reports whether a tool asks a cluster's spare, which it takes for a primary, for a snapshot.
// A replica's PSYNC is still refused, since the empty snapshot would wipe it.
func (n *Node) backsUpSpare(c *engine.Call) bool {
	return n.steering != nil && n.link.address == address{} && n.greetings.Ensure(c.Session()).silent
}

func (n *Node) serves(g *greeting) bool {
	return g.nodeID == "" || n.steering != nil && g.term != "" && g.term == n.steering.term
}

func (n *Node) serve(ctx context.Context, r *replica, want request) {
	if want.failover {
		slog.Info("the primary hands its role over", "primary", r.address)
		n.replicaOf.Store(address{})
		n.reconcile()
	}
	if n.enlist(r, want) {
		return
	}
	err := (&transfer{replica: r, ctx: ctx, wantedResume: want.id != "?"}).run()
	n.mu.Lock()
	defer n.unlock()
	switch lacking, refused := errors.AsType[snapshot.LacksError](err); {
	case r.state == dropped:
	case refused:
		r.turnAway(r.lacks(lacking.Features))
	case err != nil:
		r.drop("its snapshot failed: " + err.Error())
	case r.snapshotOnly:
		r.state = finished
		r.session.Wake()
	case !r.takesMark:
		r.goOnline()
	}
}

// enlist adds a replica, and reports whether it gets no snapshot.
func (n *Node) enlist(r *replica, want request) bool {
	n.mu.Lock()
	defer n.unlock()
	if n.stopped || !n.serves(&r.greeting) || !n.isRegistered(&r.greeting) {
		r.drop("this server has stopped being its primary")
	}
	if r.state == dropped {
		return true
	}
	n.replicas = append(n.replicas, r)
	n.engine.HasReplicas.Store(true)
	if !n.shares(want.id, want.offset) || want.offset < n.start || want.offset > n.end || r.snapshotOnly || !r.mayResume(want.offset) {
		r.onlyBehind = n.hasHad(r, want)
		return r.waitsOut(time.Now())
	}
	n.resumes++
	r.sent, r.acked = want.offset, want.offset
	r.behindSince = n.timeAfter(want.offset)
	reply := "+CONTINUE"
	if r.takesNewID {
		reply += " " + n.id
	}
	if r.boot == "" {
		r.safe = r.acked
	} else {
		// Its first acknowledgement will say whether the keys count before they are on its disk.
		reply += " " + itoa(n.end)
	}
	r.preamble = []byte(reply + "\r\n")
	r.goOnline()
	n.progressed()
	return true
}

// hasHad reports whether this server's keys have been what a replica's are.
func (n *Node) hasHad(r *replica, want request) bool {
	if n.shares(want.id, want.offset) && want.offset <= n.end {
		return true
	}
	return n.steering != nil && n.steering.tracker.cameThrough(parseStored(r.stamp, r.nodeID), n.end)
}
