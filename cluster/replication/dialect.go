package replication

import (
	"fmt"
	"log/slog"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/compat"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
)

const (
	// formatsCapability says that a replica takes all that this release writes.
	formatsCapability = "darter-formats"
	// channelCapability is what tells Redis 8 from earlier releases. Redis names no version.
	channelCapability = "rdb-channel-repl"
	// valkeyRelease is what darter calls itself to Valkey, which otherwise refuses to send fields that expire.
	valkeyRelease = "9.1.0"

	// The second setback in a row costs firstPause, and each later one pauseFactor times as much.
	firstPause, longestPause = 15 * time.Second, time.Hour
	pauseFactor              = 4

	maxMisfits = 1024
)

// reads returns what a replica is taken to read, by its greeting and by repl-rdb-version.
func (n *Node) reads(g *greeting) compat.Replica {
	major, _, _ := strings.Cut(g.release, ".")
	release, _ := strconv.Atoi(major) // no release counts as an old one
	switch stated := n.replicaFormat.Get(); {
	case g.takesAll || g.snapshotOnly: // a backup is what a file would be
		return compat.Darter
	case release >= 9:
		return compat.Valkey9
	case release > 0 || g.nodeID != "":
		return compat.Classic
	case stated != 0:
		return compat.Replica{Format: rdb.Format(max(stated, rdb.Version))}
	case g.takesChannel:
		return compat.Redis8
	}
	return compat.Classic
}

// backoff spaces out the full resyncs that end badly for a reason that may well last.
type backoff struct {
	pause time.Duration
	until time.Time
}

// fail notes a setback. The first in an hour costs nothing, unless it is sure to come again.
func (b *backoff) fail(now time.Time, lasts bool) {
	switch {
	case now.Sub(b.until) <= longestPause:
		b.pause = min(max(b.pause*pauseFactor, firstPause), longestPause)
	case lasts:
		b.pause = firstPause
	default:
		b.pause = 0
	}
	b.until = now.Add(b.pause)
}

// misfit is what a primary remembers of a replica that could not take something.
type misfit struct {
	backoff
	cause string
	// logged is the last refusal that the server log has.
	logged string
	// resumeFrom is the first offset from which it may resume: past the command that it could not apply.
	resumeFrom int64
	generation int // of the history that the offset is in
}

// misfitKey includes what the replica reads, so that one which has been upgraded starts afresh.
type misfitKey struct {
	address
	reads compat.Replica
}

// misfit returns the replica's record, which it makes if need be.
func (r *replica) misfit() *misfit {
	n, key := r.node, misfitKey{r.address, r.reads}
	if n.misfits[key] == nil {
		if len(n.misfits) >= maxMisfits {
			maps.DeleteFunc(n.misfits, func(misfitKey, *misfit) bool { return len(n.misfits) > maxMisfits/2 })
		}
		n.misfits[key] = new(misfit)
	}
	return n.misfits[key]
}

// mayResume reports whether the stream from an offset on is not known to hold anything that the replica cannot apply.
func (r *replica) mayResume(offset int64) bool {
	m := r.node.misfits[misfitKey{r.address, r.reads}]
	return m == nil || m.generation != r.node.generation || offset >= m.resumeFrom
}

// waitsOut turns the replica away, and reports that, if its last snapshots were in vain.
func (r *replica) waitsOut(now time.Time) bool {
	m := r.node.misfits[misfitKey{r.address, r.reads}]
	if m == nil || !now.Before(m.until) {
		return false
	}
	r.turnAway(m.cause + ", so it has to wait for its next snapshot")
	return true
}

// turnAway answers a request for a snapshot with an error. On NOMASTERLINK a
// replica logs the rest, keeps its keys, and asks again a second later.
func (r *replica) turnAway(cause string) {
	if m := r.misfit(); m.logged != cause {
		m.logged = cause
		slog.Error("turned a replica away; see docs/replication.md", "replica", r.address, "cause", cause)
	}
	r.preamble = []byte("-NOMASTERLINK This replica cannot follow: " + cause + "\r\n")
	r.state = finished
	r.session.Wake()
}

func (r *replica) lacks(features shard.Features) string {
	return fmt.Sprintf("the data has %v, which %v cannot hold", features, r.reads)
}

// cutOff ends a link just before a command that the replica cannot apply.
func (r *replica) cutOff(cause error) {
	m := r.misfit()
	m.fail(time.Now(), false)
	m.cause, m.resumeFrom, m.generation = cause.Error(), r.node.end, r.node.generation
	slog.Warn("lost a replica", "replica", r.address, "cause", cause)
	r.state = finished
}

// noteFailedLoad is for a replica that hangs up on a snapshot. One of Redis 8's earlier
// releases does that to a version that it does not read, and its greeting does not tell.
func (r *replica) noteFailedLoad() {
	if r.format > compat.Classic.Format && !r.reads.Darter && !r.silent && r.state < finished && r.acked < 0 {
		m := r.misfit()
		m.fail(time.Now(), false)
		m.cause = fmt.Sprintf("it did not load a snapshot of RDB version %d", r.format)
	}
}
