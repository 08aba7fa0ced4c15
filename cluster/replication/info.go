package replication

import (
	"fmt"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
)

func (n *Node) registerInfo() {
	section := func(name string, write func(info *engine.Info, now time.Time)) {
		n.engine.AddInfo(name, func(_ *engine.Exclusive, info *engine.Info) {
			n.mu.Lock()
			defer n.unlock()
			write(info, time.Now())
		})
	}
	section("Replication", n.roleInfo)
	section("Replication", n.replicasInfo)
	section("Replication", n.streamInfo)
	section("Stats", func(info *engine.Info, _ time.Time) {
		info.Add("sync_full", n.fullSyncs)
		info.Add("sync_partial_ok", n.resumes)
		info.Add("sync_partial_err", n.refusedResumes)
		info.Add("total_net_repl_input_bytes", n.bytesIn)
		info.Add("total_net_repl_output_bytes", n.bytesOut)
	})
	section("Memory", func(info *engine.Info, _ time.Time) {
		backlog := min(n.memory(), n.backlogBytes.Get())
		info.Add("mem_replication_backlog", backlog)
		info.Add("mem_total_replication_buffers", n.memory())
		info.Add("mem_clients_slaves", n.memory()-backlog)
	})
	n.engine.Hook(engine.Hooks{ResetStats: func(*engine.Exclusive) {
		n.mu.Lock()
		defer n.unlock()
		n.counters = counters{}
	}})
}

func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}

// secondsSince returns -1 for the zero time.
func secondsSince(then, now time.Time) int64 {
	if then.IsZero() {
		return -1
	}
	return int64(now.Sub(then) / time.Second)
}

func (n *Node) roleInfo(info *engine.Info, now time.Time) {
	l := n.link
	if l == nil {
		info.Add("role", "master")
		return
	}
	status, heardAt := "down", time.Time{}
	if l.state == connected {
		status, heardAt = "up", l.heardAt
	}
	info.Add("role", "slave")
	info.Add("master_host", l.host)
	info.Add("master_port", l.port)
	info.Add("master_link_status", status)
	info.Add("master_last_io_seconds_ago", secondsSince(heardAt, now))
	info.Add("master_sync_in_progress", bit(l.state == syncing))
	info.Add("slave_read_repl_offset", n.end)
	info.Add("slave_repl_offset", n.applied)
	info.Add("slave_lag_ms", l.lag(now).Milliseconds())
	if l.state == syncing {
		info.Add("master_sync_read_bytes", l.syncedBytes)
		info.Add("master_sync_last_io_seconds_ago", secondsSince(l.heardAt, now))
	}
	if l.state != connected {
		info.Add("master_link_down_since_seconds", secondsSince(l.downSince, now))
	}
	if l.state == disconnected && now.Before(l.backoff.until) {
		info.Add("master_sync_error", strings.Join(strings.Fields(l.lastSetback), " "))
		info.Add("master_sync_retry_seconds", secondsSince(now, l.backoff.until))
	}
	info.Add("slave_priority", n.priority.Get())
	info.Add("slave_read_only", bit(n.readOnly.Get()))
	info.Add("replica_announced", bit(n.announced.Get()))
}

func (n *Node) replicasInfo(info *engine.Info, now time.Time) {
	var lines []string
	for _, r := range n.replicas {
		if acked := max(r.acked, 0); r.state < finished {
			lines = append(lines, fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d,lag_bytes=%d,lag_ms=%d",
				r.host, r.port, [...]string{"wait_bgsave", "send_bulk", "send_bulk", "online"}[r.state],
				acked, r.silence(now), n.end-acked, r.lag(now).Milliseconds()))
		}
	}
	info.Add("connected_slaves", len(lines))
	if n.checksReplicas() {
		info.Add("min_slaves_good_slaves", n.goodReplicas(now))
	}
	for i, line := range lines {
		info.Add(fmt.Sprint("slave", i), line)
	}
}

func (n *Node) streamInfo(info *engine.Info, _ time.Time) {
	state := "no-failover"
	if f := n.failover; f != nil && f.handing {
		state = "failover-in-progress"
	} else if f != nil {
		state = "waiting-for-sync"
	}
	info.Add("master_failover_state", state)
	info.Add("master_replid", n.id)
	info.Add("master_replid2", n.previousID)
	info.Add("master_repl_offset", n.end)
	info.Add("second_repl_offset", n.previousEnd+1)
	info.Add("repl_backlog_active", bit(n.active))
	info.Add("repl_backlog_size", n.backlogBytes.Get())
	info.Add("repl_backlog_first_byte_offset", (n.start+1)*int64(bit(n.active)))
	info.Add("repl_backlog_histlen", n.end-n.start)
	info.Add("replication_mode", n.mode.Get())
	info.Add("replication_acks_needed", n.needed())
	info.Add("replication_in_doubt", bit(n.quorum.timedOut))
}
