package replication

import (
	"context"
	"log/slog"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/persist"
)

// The fields that a clean shutdown stores with the keys. Redis knows the first two.
const (
	idField     = "repl-id"
	offsetField = "repl-offset"
	finalField  = "repl-final"
	bootField   = "repl-boot"
)

func (n *Node) hookIntoFiles() {
	n.data.Replication = persist.Replication{
		Following: func() bool { return n.isReplica() || n.steering != nil },
		Stopping:  n.stopping,
		Recovered: n.recovered,
	}
}

// recovered takes up the stream where a clean shutdown left it, and sets the role.
func (n *Node) recovered(fields map[string]string) {
	offset, offsetErr := strconv.ParseUint(fields[offsetField], 10, offsetBits)
	db, dbErr := n.parseDB(fields[streamDBField])
	resumes := fields[finalField] != "" && len(fields[idField]) == idLength && offsetErr == nil && dbErr == nil
	follows := n.isReplica() || n.steering != nil
	// Files from before the last process lack writes that this node has acknowledged since.
	resumes = resumes && (n.steering == nil || fields[bootField] == itoa(n.steering.boots-1))
	n.mu.Lock()
	n.loaded = true
	if resumes {
		n.startHistory(fields[idField], int64(offset), true)
		n.db = db
	}
	if resumes && n.steering != nil && n.steering.stored.known() {
		n.steering.stored.Offset = n.end // only pings lie between the two
	}
	if resumes && !follows {
		// These files may be started from again, with other writes to follow.
		n.rename(newID())
	}
	n.unlock()
	n.engine.Barrier(func(c *engine.Exclusive) {
		if follows {
			c.SetRole(n.replicaRole())
		} else if resumes {
			n.source.attach(c)
		}
	})
	n.quorum.applyMode()
	n.tick()
}

// Start connects a replica to its primary. The keys must have been loaded.
func (n *Node) Start() {
	if n.steering == nil {
		n.reconcile()
	}
}

// stopping brings the stream to a standstill, so that the files can say where it ends.
func (n *Node) stopping(ctx context.Context, request engine.ShutdownRequest) (fields [][2]string, calledOff func()) {
	n.changing.Lock()
	defer n.changing.Unlock()
	n.stopLink()
	n.Freeze()
	if n.engine.Role() == admission.Primary && !request.Now {
		limited, cancel := context.WithTimeout(ctx, seconds(n.shutdownWait))
		defer cancel()
		if err := n.catchUp(limited, func() bool { return !slices.ContainsFunc(n.replicas, (*replica).lags) }); ctx.Err() != nil {
			return nil, n.Thaw // the replicas keep their links
		} else if err != nil {
			slog.Warn("shutting down although a replica has not caught up")
		}
	}
	n.flush()

	n.mu.Lock()
	defer n.unlock()
	n.stopped = true
	n.replicas.dropAll("this server is shutting down")
	if n.active {
		fields = [][2]string{{idField, n.id}, {offsetField, itoa(n.end)}, {streamDBField, strconv.Itoa(n.db)}, {finalField, "1"}}
		if n.steering != nil {
			fields = append(fields, [2]string{bootField, itoa(n.steering.boots)})
		}
	}
	return fields, func() {
		n.Thaw()
		n.mu.Lock()
		defer n.unlock()
		n.stopped = false
		if n.link != nil {
			n.startLink(n.link.upstream, nil)
		}
	}
}

func (r *replica) lags() bool { return r.counts() && r.acked < r.node.end }
